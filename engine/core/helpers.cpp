#include "core/helpers.h"

#include <utility>

namespace talus {

void Helpers::start(std::function<void()> work) {
  std::unique_lock lock(mutex_);
  if (queue_.size() >= idle_ && threads_.size() < most_) {
    try {
      threads_.emplace_back(std::bind_front(&Helpers::serve, this));
    } catch (const std::system_error&) {
      most_ = threads_.size();
    }
  }
  if (threads_.empty()) {
    lock.unlock();
    return work();
  }
  queue_.push_back(std::move(work));
  has_work_.notify_one();
}

void Helpers::serve(const std::stop_token& stop) {
  std::unique_lock lock(mutex_);
  while (true) {
    ++idle_;
    if (!has_work_.wait(lock, stop, [this] { return !queue_.empty(); })) return;
    --idle_;
    auto work = std::move(queue_.front());
    queue_.pop_front();
    lock.unlock();
    std::exchange(work, {})();
    lock.lock();
  }
}

}  // namespace talus
