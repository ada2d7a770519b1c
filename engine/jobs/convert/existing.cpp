#include "jobs/convert/existing.h"

#include "core/path.h"
#include "formats/registry.h"

namespace talus {
namespace {

/// CSV and sidecars have no reader, but got their name only once they were whole.
Result<bool> verifies(const std::string& path, Allowance& memory,
                      const Cancellation& cancellation) {
  const Address address{path};
  DiskFile file(address, cancellation);
  Record record;
  const Action action{verification().perform, [](const Format&) { return Status(); }};
  const Status status = file.opened().and_then(
      [&] { return memory.lend([&] { return examine(file, {}, action, memory, record); }); });
  if (status) return record.findings.empty();
  const Reaction reaction = status.error().reaction;
  if (reaction == Reaction::fail) return false;
  if (reaction != Reaction::skip) return Failure(status.error());
  const Format* format = format_for_output(path);
  return file.bytes().size() > 0 && (format == nullptr || format->open == nullptr);
}

/// Whether the file is the input's own header, as when a.r32 becomes a.r16 beside it.
bool is_sidecar_of(const Reading& reading, const std::string& path, FileId file) {
  const std::string& input = reading.file.address().path;
  if (reading.format.name != "raw" || format_for_output(path) != nullptr ||
      file_name(without_extension(path)) != file_name(without_extension(input))) {
    return false;
  }
  return stamp_of(join_path(folder_of(input), file_name(path))).value_or(FileStamp{}).id == file;
}

}  // namespace

Status ExistingOutputs::may_replace(const Reading& reading, const std::string& path) const {
  const auto stamp = stamp_of(path, Links::keep);
  if (!stamp) return {};
  if (stamp->is_folder()) return fail(Code::output_exists, "{} exists, and is a folder", path);
  if (claims.is_input(stamp->id) || is_sidecar_of(reading, path, stamp->id)) {
    return fail(Code::output_collision, "the output {} is one of the inputs; use another -o", path);
  }
  if (area != nullptr && area->is_newer_than_run(*stamp)) {
    return fail(Code::output_collision, "{} was written during this run, for another input", path);
  }
  if (policy == ExistingOutput::fail) {
    return fail(Code::output_exists, "{} exists; use --overwrite or --resume", path);
  }
  return {};
}

Result<bool> ExistingOutputs::are_finished(const Reading& reading, const Plan& plan) const {
  const Destination& destination = plan.destination;
  if (destination.owns_folder) {
    const auto folder = stamp_of(destination.folder);
    if (!folder) return false;
    if (!folder->is_folder()) {
      return fail(Code::output_exists, "{} exists, and is no folder", destination.folder);
    }
  }
  if (destination.count == 1 && !plan.first_output_exists) return false;
  bool finished = policy == ExistingOutput::resume;
  for (std::size_t index = 0; finished && index < destination.count; ++index) {
    const std::string path = destination.path(index);
    const auto stamp = stamp_of(path);
    finished = stamp && stamp->modified >= reading.file.on_disk()->stamp().modified &&
               TRY(verifies(path, reading.memory, cancellation));
  }
  for (std::size_t index = 0; !finished && index < destination.count; ++index) {
    TRY(may_replace(reading, destination.path(index)));
  }
  return finished;
}

}  // namespace talus
