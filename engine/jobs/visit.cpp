#include "jobs/visit.h"

#include "core/path.h"
#include "formats/registry.h"
#include "jobs/members.h"

namespace talus {
namespace {

/// A .docx or a .jar is a zip file too, but what is in it is not the store's business.
std::optional<Packing> packing_of(const Source& source, std::string_view name) {
  if (name.starts_with("._")) return std::nullopt;
  const auto by_name = packing_by_name(name);
  const auto by_content = packing_by_content(source);
  // An empty tar file, or a very old one, has no signature to find inside the gzip stream.
  if (!by_content || (by_content == Packing::gzip && by_name == Packing::tar_gzip)) return by_name;
  const bool may_be_misnamed =
      promised_format(name) != nullptr || name.find('.') == std::string_view::npos;
  return by_name || may_be_misnamed ? by_content : std::nullopt;
}

Visit visit_with(Run& run, const Action& action, const DiskFile& file, const Source& source,
                 bool named, const PublishMembers& publish) {
  const Entry& entry = file.entry;
  const Item item{entry,          file.source,
                  source,         file_name(entry.path),
                  entry.relative, sidecars_beside(entry.path)};
  Visit visit{.record = {.path = entry.path, .bytes = source.size()}};
  Status status = file.opened;
  if (const auto packing = status ? packing_of(source, item.name) : std::nullopt) {
    const auto note_and_publish = [&](std::span<const Record> records) {
      visit.is_covered_by_members |= !records.empty();
      visit.has_failed_member |= std::ranges::any_of(records, &Record::failed);
      publish(records);
    };
    status = examine_archive(run, action, item, *packing, visit.record, note_and_publish);
  } else if (status) {
    status = with_memory(run.memory(), [&](Allowance& memory) {
      return examine(item, run.read_options(), action, memory, visit.record);
    });
  }
  visit.is_abandoned = !settle(run, std::move(status), named, visit.record);
  visit.is_covered_by_members &= visit.record.findings.empty();
  return visit;
}

}  // namespace

Visit visit_file(Run& run, const Action& action, const DiskFile& file, const Source& source,
                 bool named) {
  return visit_with(run, action, file, source, named,
                    [&](std::span<const Record> records) { run.publish(records); });
}

Failure changed_while_read() {
  return fail(Code::file_changed, "the file was written to while it was read; try again");
}

Status act_on_inputs(Run& run, const Action& action, const std::shared_ptr<Cursor>& inputs) {
  return run.for_each_file(inputs, [&](const DiskFile& file, std::vector<Record>& records) {
    Visit visit = visit_file(run, action, file, file.source, file.entry.named);
    if (visit.is_abandoned) return;
    Record& record = visit.record;
    // A small file was read at one go. If that was sound, asking again would only cost time.
    const bool may_be_torn =
        !record.findings.empty() || file.source.head().size() < file.source.size();
    if (may_be_torn && record.output.empty() && file.source.has_changed()) {
      record.findings.clear();
      record.findings.add_error(changed_while_read().value());
    } else if (visit.is_covered_by_members) {
      return;
    }
    records.push_back(std::move(record));
  });
}

Status scan_inputs(Run& run, const Action& action, const std::shared_ptr<Cursor>& inputs,
                   const std::function<bool(const Record&)>& wanted) {
  const PublishMembers publish = [&](std::span<const Record> records) {
    for (const Record& record : records) {
      if (wanted(record)) run.publish({&record, 1});
    }
  };
  return run.for_each_file(inputs, [&](const DiskFile& file, std::vector<Record>& /*records*/) {
    const Visit visit = visit_with(run, action, file, file.source, file.entry.named, publish);
    if (!visit.is_abandoned && !visit.is_covered_by_members) publish({&visit.record, 1});
  });
}

}  // namespace talus
