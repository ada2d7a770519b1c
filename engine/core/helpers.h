// Threads for work that mostly waits, as on a distant disk or a bucket. They are no part of any
// flow, and are started only when there is such work.
#pragma once

#include <condition_variable>
#include <deque>
#include <functional>
#include <mutex>
#include <thread>
#include <vector>

namespace talus {

class Helpers {
 public:
  explicit Helpers(std::size_t most) : most_(most) {}

  /// Threads may call at the same time. If the system allows no thread, the caller does the work.
  void start(std::function<void()> work);

 private:
  void serve(const std::stop_token& stop);

  std::size_t most_;
  std::mutex mutex_;
  std::condition_variable_any has_work_;
  std::deque<std::function<void()>> queue_;
  std::size_t idle_ = 0;
  std::vector<std::jthread> threads_;
};

}  // namespace talus
