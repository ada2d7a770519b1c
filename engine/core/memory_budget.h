// Admission under --memory.
//
// A file reserves what it needs before allocating it, and waits until that much is free. It never
// waits while it holds memory, which could deadlock: it gets Reaction::retry_alone instead.
#pragma once

#include <atomic>
#include <condition_variable>
#include <functional>
#include <mutex>

#include "core/handle.h"
#include "core/result.h"

namespace talus {

/// Calls `work`, and turns a failed allocation into an error.
template <class Work>
Status within_system_memory(const Work& work) {
  try {
    return work();
  } catch (const std::bad_alloc&) {
    return fail(Code::limit_exceeded, "the system has less memory than --memory allows");
  }
}

class MemoryBudget {
 public:
  explicit MemoryBudget(std::uint64_t limit, std::uint64_t percent = 100)
      : limit_(limit), percent_(percent) {}

  /// A job whose parts must not wait for each other gives each a share of the limit.
  [[nodiscard]] MemoryBudget share(std::uint64_t percent) const {
    return MemoryBudget(limit_, percent);
  }

  [[nodiscard]] std::uint64_t limit() const { return limit_; }

  /// A quarter is kept back for the program itself and for the blocks that threads work in.
  [[nodiscard]] std::uint64_t capacity() const {
    return percent_ == 100 ? limit_ - limit_ / 4 : limit_ / 400 * 3 * percent_;
  }

 private:
  friend class Allowance;

  std::uint64_t limit_;
  std::uint64_t percent_;
  std::uint64_t taken_ = 0;
  std::atomic<std::size_t> holders_ = 0;
  std::mutex mutex_;
  std::condition_variable freed_;
};

/// One file's share of the budget, given back when the file is done.
class Allowance : Pinned {
 public:
  enum class Mode : std::uint8_t {
    wait,
    alone,  ///< waits for the whole budget, and so never has to retry
  };

  explicit Allowance(MemoryBudget& budget, Mode mode = Mode::wait);
  ~Allowance();

  /// `purpose` begins the message on refusal: "inflating the payload".
  Status reserve(std::uint64_t bytes, std::string_view purpose);

  /// Reserves `need(amount)` and returns the amount, which is `most` unless there is room only for
  /// less. So a tight limit means less under way, and only what one thread needs can be refused.
  Result<std::uint64_t> admit(std::uint64_t most,
                              const std::function<std::uint64_t(std::uint64_t)>& need,
                              std::string_view purpose);

  /// Runs `errand`, after which what it reserved is free for this file's other work.
  template <class Errand>
  auto lend(const Errand& errand) {
    const std::uint64_t before = wanted_;
    auto outcome = errand();
    wanted_ = before;
    return outcome;
  }

  /// The most that `reserve` could still grant.
  [[nodiscard]] std::uint64_t room() const;

  /// The bytes of samples to have under way, so that this file's share of the threads stays busy.
  [[nodiscard]] std::uint64_t ahead_bytes() const;

  /// What is so small that it need not be streamed.
  [[nodiscard]] std::uint64_t holdable_bytes() const;

 private:
  MemoryBudget& budget_;
  std::uint64_t wanted_ = 0;
  std::uint64_t held_ = 0;
};

}  // namespace talus
