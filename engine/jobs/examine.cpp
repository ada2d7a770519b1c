#include "jobs/examine.h"

#include "core/path.h"
#include "formats/registry.h"

namespace talus {
namespace {

Status open_and_act(const Item& item, const ReadOptions& options, const Action& action,
                    Allowance& memory, Record& record) {
  const Input input{item.source, item.name, options, memory, record.findings, item.sidecar};
  const Format* format = detect_format(input);
  if (format == nullptr || (format->import_only && !action.admit)) {
    return inapplicable(Code::unknown_format, "not a known format");
  }
  record.format = format->name;
  if (action.admit) TRY(action.admit(*format));
  const auto document = TRY(open_document(*format, input));
  record.dialect = document->dialect();
  return action.perform({item, *format, *document, memory, record});
}

}  // namespace

Action verification() {
  return {.perform = [](const OpenItem& open) { return open.document.verify(); }};
}

ReadSidecar sidecars_beside(const std::string& path) {
  return [&path](std::string_view name) {
    return read_small_file(join_path(folder_of(path), name), kMiB);
  };
}

Status examine(const Item& item, const ReadOptions& options, const Action& action,
               Allowance& memory, Record& record) {
  record = {.path = std::move(record.path), .bytes = item.source.size()};
  try {
    return open_and_act(item, options, action, memory, record);
  } catch (const std::bad_alloc&) {
    return fail(Code::limit_exceeded, "the system has less memory than --memory allows");
  }
}

Status examine_aside(const Entry& entry, FileSource& source, const ReadOptions& options,
                     const Action& action, Allowance& memory, Record& record) {
  TRY(source.open(entry.path.c_str()));
  const Item item{
      entry, source, source, file_name(entry.path), entry.relative, sidecars_beside(entry.path)};
  return memory.lend([&] { return examine(item, options, action, memory, record); });
}

bool settle(Run& run, Status status, bool named, Record& record) {
  if (status) return true;
  Error& error = status.error();
  if (error.reaction == Reaction::stop_run) run.stop(error);
  if (error.reaction == Reaction::stop_run || error.reaction == Reaction::abandon) return false;
  if (error.reaction == Reaction::skip && !named) {
    std::erase_if(record.findings,
                  [](const Finding& f) { return f.severity == Severity::warning; });
    if (error.code == Code::unknown_format) record.format.clear();
    record.skip_reason = std::move(error.message);
  } else {
    record.findings.add_error(std::move(error));
  }
  return true;
}

}  // namespace talus
