#include "io/read_ahead.h"

namespace talus {
namespace {

constexpr std::size_t kMostOpeners = 32;
constexpr int kSlowEnough = 4;
constexpr int kMostSlowness = 64;

}  // namespace

std::unique_ptr<DiskFile> ReadAhead::open(const Address& address, const Batch& batch) {
  const auto began = Cancellation::Clock::now();
  auto file = std::make_unique<DiskFile>(address, cancellation_, batch.folder.get());
  // A cached file takes a few microseconds, and a nanosecond for each two bytes at the worst.
  const bool is_slow = Cancellation::Clock::now() - began >
                       std::chrono::nanoseconds(40'000 + file->bytes().head().size() / 2);
  // A lost update does no harm, and a warm run must not write to a shared line for each file.
  const int before = slowness_.load(std::memory_order_relaxed);
  if (const int now = std::clamp(before + (is_slow ? 1 : -1), 0, kMostSlowness); now != before)
    slowness_.store(now, std::memory_order_relaxed);
  return file;
}

std::optional<ReadAhead::Pending> ReadAhead::start(const Address& address,
                                                   std::shared_ptr<const Batch> batch) {
  if (slowness_.load(std::memory_order_relaxed) < kSlowEnough) return std::nullopt;
  if (--room_ < 0) {
    ++room_;
    return std::nullopt;
  }
  const std::lock_guard lock(mutex_);
  if (queue_.size() >= idle_ && threads_.size() < kMostOpeners) {
    try {
      threads_.emplace_back(std::bind_front(&ReadAhead::serve, this));
    } catch (const std::system_error&) {
      return std::nullopt;  // the system allows no more threads, so the room is not given back
                            // either
    }
  }
  Pending pending = queue_
                        .emplace_back([this, &address, batch = std::move(batch)] {
                          return open(address, *batch);
                        })
                        .get_future();
  has_work_.notify_one();
  return pending;
}

std::unique_ptr<DiskFile> ReadAhead::take(Pending pending) {
  ++room_;
  return pending.get();
}

void ReadAhead::serve(const std::stop_token& stop) {
  std::unique_lock lock(mutex_);
  while (true) {
    ++idle_;
    if (!has_work_.wait(lock, stop, [this] { return !queue_.empty(); })) return;
    --idle_;
    auto task = std::move(queue_.front());
    queue_.pop_front();
    lock.unlock();
    std::exchange(task, {})();
    lock.lock();
  }
}

}  // namespace talus
