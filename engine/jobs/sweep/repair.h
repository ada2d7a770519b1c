// Puts a file's good content back. At every moment the file has its old bytes or the right ones.
#pragma once

#include "baseline/file_state.h"
#include "core/cancellation.h"
#include "storage/posix.h"

namespace talus {

struct RepairOrder {
  std::string path;
  const FileState& good;
  /// The file as it was when it was judged. Nothing if it is missing.
  std::optional<std::pair<std::uint64_t, std::int64_t>> size_and_time;
  std::vector<std::string> copies;  ///< files that may have the good content
  bool is_dry_run = false;
};

/// Says how it was done.
Result<std::string> repair_file(const RepairOrder& order, const Cancellation& cancellation);

}  // namespace talus
