// Which extensions occur in a folder. Most folders hold no sidecar at all, and this tells so
// without a system call for each file, and without memory for each file.
#pragma once

#include <atomic>
#include <mutex>
#include <string>
#include <vector>

#include "store/store.h"

namespace talus {

class Neighbours {
 public:
  explicit Neighbours(std::string folder) : folder_(std::move(folder)) {}

  /// For a walk that has the whole listing in hand, before anyone asks.
  void learn(const Listing::Page& all);

  /// The spellings of `extension` that are worth trying, such as ".HDR" or ".hdr.gz". Threads may
  /// ask at the same time.
  std::vector<std::string> spellings_of(std::string_view extension);

 private:
  bool note(std::string_view name);
  bool list(std::size_t most_names);

  std::string folder_;
  std::mutex mutex_;
  std::vector<std::string> extensions_;
  std::atomic<bool> is_complete_ = false;  // from then on nothing changes, and no lock is needed
  std::size_t questions_ = 0;
};

}  // namespace talus
