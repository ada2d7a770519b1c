// Keeps many files on their way from a cold or distant store, whatever the number of threads.
//
// Once a file of a batch proves not to be cached, the rest are opened early and the kernel is asked
// to fetch them, which costs no thread. If files are slow even so, as on NFS, helper threads open
// and read them. A cached store pays for neither.
#pragma once

#include <condition_variable>
#include <deque>
#include <future>
#include <thread>

#include "core/helpers.h"
#include "dataset/disk_file.h"
#include "dataset/walk.h"

namespace talus {

/// Threads may use it at the same time, each with a lane of its own.
class ReadAhead {
 public:
  using Opened = std::unique_ptr<DiskFile>;

  /// One of the two.
  struct Pending {
    Opened asked_for;
    std::future<Opened> from_helper;
  };

  /// The files of one batch that are on their way.
  struct Lane {
    std::deque<Pending> pending;
    bool is_cold = false;
  };

  /// Each file that is held takes a descriptor and up to a block of memory.
  ReadAhead(const Context& context, std::size_t most_files)
      : context_(context), room_(static_cast<std::ptrdiff_t>(most_files)) {}

  /// Opens the first of `rest`, which is all that the lane has still to yield.
  Opened next(const std::shared_ptr<const Batch>& batch, std::span<const Address> rest, Lane& lane);

 private:
  using Clock = Context::Clock;

  bool start(const std::shared_ptr<const Batch>& batch, const Address& address, Lane& lane);
  void note_wait(Clock::time_point since);

  const Context& context_;
  std::atomic<std::ptrdiff_t> room_;
  std::atomic<int> long_waits_ = 0;
  std::atomic<int> files_for_helpers_ = 0;  // after these, the kernel's way is tried again
  Helpers helpers_{48};
};

}  // namespace talus
