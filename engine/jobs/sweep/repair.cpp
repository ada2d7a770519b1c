#include "jobs/sweep/repair.h"

#include <filesystem>

#include "bytes/byte_reader.h"
#include "core/path.h"
#include "inputs/hashing_source.h"
#include "jobs/sweep/one_byte.h"
#include "jobs/visit.h"
#include "outputs/atomic_file.h"
#include "outputs/rename.h"
#include "storage/file_source.h"

namespace talus {
namespace {

/// The bytes are hashed again as they are written, since their source may be failing too.
Status replace_with(const RepairOrder& order, const Source& content, mode_t mode) {
  if (order.is_dry_run) return {};
  std::error_code error;
  const std::string path =
      order.size_and_time ? std::filesystem::canonical(order.path, error).native() : order.path;
  if (error) return system_failure("find", order.path, error.value());
  TRY(make_folders(std::string(folder_of(path))));
  const auto before = stamp_of(path);
  const auto file = TRY(AtomicFile::create(path));
  file->set_mode(before ? before->mode : mode);
  HashingSource written(content);
  TRY(StreamReader(written).scan(written.size(), "the copy",
                                 [&](Bytes piece) { return file->sink().append(piece); }));
  if (TRY(written.finish()) != order.good.digest)
    return fail(Code::io_error, "its source gave other bytes when it was read again");
  TRY(file->set_time_and_sync(order.good.modified));
  const auto now = stamp_of(path);
  if ((now ? std::optional(std::pair(now->size, now->modified)) : std::nullopt) !=
      order.size_and_time)
    return changed_while_read();
  TRY(file->commit(now ? AtomicFile::Existing::replace : AtomicFile::Existing::keep));
  if (!file->is_committed()) return changed_while_read();
  return sync_folder_of(path);
}

}  // namespace

Result<std::string> repair_file(const RepairOrder& order, const Cancellation& cancellation) {
  bool has_seen_copy = false;
  for (const std::string& path : order.copies) {
    FileSource copy(cancellation);
    if (!copy.open(path.c_str())) continue;
    has_seen_copy = true;
    if (copy.size() != order.good.size || HashingSource(copy).finish() != order.good.digest)
      continue;
    TRY(replace_with(order, copy, copy.stamp().mode));
    return "restored from " + path;
  }
  FileSource file(cancellation);
  if (const auto wrong = order.size_and_time && file.open(order.path.c_str())
                             ? TRY(find_wrong_byte(file, order.good))
                             : std::nullopt) {
    TRY(replace_with(order, MendedSource(file, *wrong), file.stamp().mode));
    return fmt::format("corrected the byte at offset {}", wrong->offset);
  }
  TRY(cancellation.check());
  return fail(Code::io_error, "{}",
              order.copies.empty() ? "this needs a copy; give --from COPY"
              : has_seen_copy      ? "no copy has the good content"
                                   : "no copy has this file");
}

}  // namespace talus
