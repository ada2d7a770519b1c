#include "dataset/check.h"

#include <unordered_set>

#include "core/hash.h"
#include "core/parallel.h"
#include "core/path.h"
#include "core/text.h"
#include "dataset/packed_file.h"
#include "dataset/dataset.h"
#include "formats/registry.h"
#include "formats/signatures.h"
#include "output/write_options.h"

namespace talus {
namespace {

/// Members that follow each other in the archive, and stay on one thread.
using Stretch = std::vector<std::size_t>;

struct Schedule {
  std::vector<Stretch> stretches;
  /// Of two members with one output, the first must win, whatever the timing. These come after.
  std::vector<Stretch> rivals;
};

Schedule schedule(const Container& container, bool has_rivals, const Selection& selection,
                  const std::string& archive) {
  Schedule schedule;
  std::unordered_set<std::uint64_t> stems;
  std::uint64_t bytes = kTooLarge;
  for (std::size_t index = 0; index < container.size(); ++index) {
    const Member member = container.member(index);
    if (!selection.takes_member(archive, confined_path(member.name))) continue;
    if (has_rivals && member.skip_reason.empty() &&
        !stems.insert(hash_of(as_bytes(without_extension(confined_path(member.name))))).second) {
      schedule.rivals.push_back({index});
      continue;
    }
    if (bytes >= kBlockSize || schedule.stretches.back().size() == Cursor::kBatchSize) {
      schedule.stretches.emplace_back();
      bytes = 0;
    }
    schedule.stretches.back().push_back(index);
    bytes = saturating_sum(bytes, member.size);
  }
  return schedule;
}

class MemberWalk {
 public:
  MemberWalk(Run& run, const Action& action, DiskFile& archive,
             std::shared_ptr<const Container> container)
      : run_(run), action_(action), archive_(archive), container_(std::move(container)) {}

  Status examine_all(const Schedule& plan, Record& archive_record, const Publish& publish) {
    const auto examine_in_order = [&](const std::vector<Stretch>& stretches, std::size_t at_once) {
      return produce_in_order<std::vector<Record>>(
          stretches.size(), at_once,
          [&](std::size_t index, std::vector<Record>& records) {
            return examine_stretch(stretches[index], records);
          },
          [&](const std::vector<Record>& records) {
            archive_record.members += records.size();
            archive_record.failed_members += std::ranges::count_if(records, &Record::failed);
            publish(records);
            return run_.check_in_time();
          });
    };
    TRY(examine_in_order(plan.stretches,
                         archive_.bytes().prefers_order() ? 1 : 4 * thread_count()));
    return examine_in_order(plan.rivals, 1);
  }

 private:
  Status examine_stretch(const Stretch& stretch, std::vector<Record>& records) {
    for (const std::size_t index : stretch) {
      if (run_.is_stopping()) break;
      const Address address = address_of_member(archive_.address(), container_, index);
      Record record{.path = address.path, .bytes = container_->member(index).size};
      Status status = with_memory(run_.memory(), [&](Allowance& memory) -> Status {
        return examine(*TRY(PackedFile::member(address, archive_)), run_.read_options(), action_,
                       memory, record);
      });
      if (settle(run_, std::move(status), /*named=*/address.part != nullptr, record)) {
        records.push_back(std::move(record));
      }
    }
    return {};
  }

  Run& run_;
  const Action& action_;
  DiskFile& archive_;
  std::shared_ptr<const Container> container_;
};

}  // namespace

Result<std::shared_ptr<const Container>> list_members(Run& run, DiskFile& archive, Packing packing,
                                                      Findings& findings) {
  std::optional<Sidecar> log;
  if (packing == Packing::mbtiles) {
    Allowance memory(run.memory());
    const std::string_view stem = before_last_dot(archive.name());
    log = TRY(archive.sidecars()->open(
        stem, std::string(archive.name().substr(stem.size())) + "-wal", memory));
  }
  return Container::read(archive.bytes(), packing, findings, log ? log->bytes : nullptr);
}

Status examine_members(Run& run, const Action& action, DiskFile& archive, Packing packing,
                       Record& record, const Publish& publish) {
  record.format = name_of(packing);
  const Selection& selection = run.inputs().selection;
  const auto& part = archive.address().part;
  const bool is_only_searched =
      !part && selection.filters_members && !selection.includes(archive.address().relative);
  auto listed = list_members(run, archive, packing, record.findings);
  if (!listed && is_only_searched && listed.error().reaction == Reaction::fail) {
    record.may_hold_terrain = true;
    return inapplicable(listed.error().code, "--include cannot look into it: {}",
                        listed.error().message);
  }
  const auto container = TRY(std::move(listed));
  Schedule plan;
  if (part) {
    const std::string_view stem = before_last_dot(part->member);
    const auto index = container->find(stem, part->member.substr(stem.size()));
    if (!index)
      return fail(Code::file_missing, R"({} names the member "{}", which the archive lacks)",
                  part->index->path, printable(part->member));
    plan.stretches = {{*index}};
  } else {
    plan = schedule(*container, action.has_effects, selection, archive.address().relative);
    record.is_filtered_out = is_only_searched && plan.stretches.empty();
    if (record.is_filtered_out) return {};
  }
  if (container->vouches_for_members() || !action.has_effects) {
    TRY(MemberWalk(run, action, archive, container).examine_all(plan, record, publish));
  }
  return container->soundness();
}

Status read_inputs(Run& run, const Action& action) {
  run.follow_indexes().wants_files_only = true;
  TRY(run.inputs().check());
  TRY(act_on_inputs(run, action, run.inputs().walk()));
  note_idle_flags(run.read_options(), {}, run.summary());
  return {};
}

Status verify(Run& run) { return read_inputs(run, verification()); }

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
