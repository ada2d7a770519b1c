// Opens files ahead of the threads that work on them, so that many opens and reads wait for a cold
// or distant disk at once. Handing a file over costs more than reading a cached one, so this begins
// only when opening has proved slow, and ends when it no longer is.
#pragma once

#include <condition_variable>
#include <deque>
#include <future>
#include <thread>

#include "io/disk_file.h"
#include "io/walk.h"

namespace talus {

/// Threads may use it at the same time.
class ReadAhead {
 public:
  using Pending = std::future<std::unique_ptr<DiskFile>>;

  /// Each file that is held takes a descriptor and up to a block of memory.
  ReadAhead(const Cancellation& cancellation, std::size_t most_files)
      : cancellation_(cancellation), room_(static_cast<std::ptrdiff_t>(most_files)) {}

  /// On this thread.
  std::unique_ptr<DiskFile> open(const Address& address, const Batch& batch);
  /// Nothing if that is not worth it now, or if too many files are held. Each must be taken.
  std::optional<Pending> start(const Address& address, std::shared_ptr<const Batch> batch);
  std::unique_ptr<DiskFile> take(Pending pending);

 private:
  void serve(const std::stop_token& stop);

  const Cancellation& cancellation_;
  std::atomic<std::ptrdiff_t> room_;
  std::atomic<int> slowness_ = 0;
  std::mutex mutex_;
  std::condition_variable_any has_work_;
  std::deque<std::packaged_task<std::unique_ptr<DiskFile>()>> queue_;
  std::size_t idle_ = 0;
  std::vector<std::jthread> threads_;
};

}  // namespace talus
