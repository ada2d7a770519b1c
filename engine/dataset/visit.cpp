#include "dataset/visit.h"

#include "dataset/members.h"
#include "dataset/packed_file.h"
#include "dataset/unpack.h"
#include "formats/signatures.h"

namespace talus {
namespace {

Status unpack_and_examine(Run& run, const Action& action, DiskFile& file, Record& record,
                          const Publish& publish) {
  TRY(file.opened());
  const auto packing = packing_of(file);
  if (packing) TRY(refuse_stand_in(file.bytes(), name_of(*packing)));
  if (packing && packing != Packing::gzip) {
    return examine_members(run, action, file, *packing, record, publish);
  }
  return with_memory(run.memory(), [&](Allowance& memory) -> Status {
    const auto content = packing ? TRY(PackedFile::inside_gzip(file)) : nullptr;
    return examine(content ? *content : file, run.read_options(), action, memory, record);
  });
}

/// The record of a sound archive would add nothing to those of its members.
bool is_covered_by_members(const Record& record) {
  return record.is_filtered_out || (record.members > 0 && record.findings.empty());
}

}  // namespace

std::optional<Record> visit(Run& run, const Action& action, DiskFile& file, bool named,
                            const Publish& publish) {
  Record record{.path = file.address().path, .bytes = file.bytes().size()};
  Status status = unpack_and_examine(run, action, file, record, publish);
  if (!settle(run, std::move(status), named, record)) return std::nullopt;
  if (!action.admit && !record.skip_reason.empty() && is_lfs_pointer(file.bytes())) {
    record.skip_reason.clear();
    record.findings.warn(fail(Code::lfs_pointer,
                              "run git lfs pull: this is only Git LFS's stand-in for the content"));
  }
  return record;
}

std::optional<Record> visit(Run& run, const Action& action, DiskFile& file, bool named) {
  return visit(run, action, file, named,
               [&](std::span<const Record> records) { run.publish(records); });
}

Failure changed_while_read() {
  return fail(Code::file_changed, "the file was written to while it was read; try again");
}

Status act_on_inputs(Run& run, const Action& action, const std::shared_ptr<Cursor>& inputs) {
  TRY(run.for_each_file(inputs, [&](DiskFile& file, std::vector<Record>& records) {
    std::optional<Record> record = visit(run, action, file, file.address().named);
    if (!record) return;
    // A small file was read at one go. If that was sound, asking again would only cost time.
    const bool may_be_torn =
        !record->findings.empty() || file.bytes().head().size() < file.bytes().size();
    if (may_be_torn && record->output.empty() && file.has_changed()) {
      record->findings.clear();
      record->findings.add_error(changed_while_read().value());
    }
    if (!is_covered_by_members(*record)) records.push_back(std::move(*record));
  }));
  const Selection& selection = run.inputs().selection;
  const bool found_nothing =
      !selection.include.empty() && !selection.shard && run.summary().files() == 0;
  return found_nothing ? bad_usage("no file matched") : Status();
}

Status scan_inputs(Run& run, const Action& action, const std::shared_ptr<Cursor>& inputs,
                   const std::function<bool(Record&)>& wanted) {
  const Publish publish = [&](std::span<const Record> records) {
    for (Record record : records) {
      if (wanted(record)) run.publish({&record, 1});
    }
  };
  return run.for_each_file(inputs, [&](DiskFile& file, std::vector<Record>& /*records*/) {
    const auto record = visit(run, action, file, file.address().named, publish);
    if (record && !is_covered_by_members(*record)) publish({&*record, 1});
  });
}

}  // namespace talus
