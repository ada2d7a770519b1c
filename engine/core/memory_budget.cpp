#include "core/memory_budget.h"

#include <algorithm>

#include "core/bytes.h"
#include "core/flow.h"
#include "core/text.h"

namespace talus {
namespace {

// A file that needs no more than this lives in its thread's blocks, and takes no lock.
constexpr std::uint64_t kFreeOfCharge = 2 * kBlockSize;

}  // namespace

Allowance::Allowance(MemoryBudget& budget, Mode mode) : budget_(budget) {
  if (mode != Mode::alone) return;
  std::unique_lock lock(budget_.mutex_);
  budget_.freed_.wait(lock, [&] { return budget_.taken_ == 0; });
  budget_.taken_ = held_ = budget_.capacity();
  ++budget_.holders_;
}

Allowance::~Allowance() {
  if (held_ == 0) return;
  const std::lock_guard lock(budget_.mutex_);
  budget_.taken_ -= held_;
  --budget_.holders_;
  budget_.freed_.notify_all();
}

Status Allowance::reserve(std::uint64_t bytes, std::string_view purpose) {
  const std::uint64_t wanted = saturating_sum(wanted_, bytes);
  if (wanted > std::max(kFreeOfCharge, held_)) {
    if (wanted > budget_.capacity()) {
      // Under a higher limit, what the file has reserved so far would have been admitted more
      // widely.
      const std::uint64_t capacity = saturating_sum(wanted, std::min(96 * kMiB, wanted / 5 * 3));
      const std::uint64_t mebibytes = divide_up(
          divide_up(saturating_sum(capacity, capacity / 3, 1), kMiB) * 100, budget_.percent_);
      return fail(Code::limit_exceeded,
                  "{} needs {} MiB of memory, and the limit is {}; use --memory {}M", purpose,
                  mebibytes, format_size(budget_.limit()), mebibytes);
    }
    std::unique_lock lock(budget_.mutex_);
    const auto fits = [&] { return wanted - held_ <= budget_.capacity() - budget_.taken_; };
    if (!fits() && held_ > 0) {
      return with_reaction(Reaction::retry_alone,
                           fail(Code::limit_exceeded, "{} needs memory that is in use", purpose));
    }
    budget_.freed_.wait(lock, fits);
    budget_.taken_ += wanted - held_;
    if (held_ == 0) ++budget_.holders_;
    held_ = wanted;
  }
  wanted_ = wanted;
  return {};
}

std::uint64_t Allowance::room() const {
  return std::max(budget_.capacity(), kFreeOfCharge) - wanted_;
}

Result<std::uint64_t> Allowance::admit(std::uint64_t most,
                                       const std::function<std::uint64_t(std::uint64_t)>& need,
                                       std::string_view purpose) {
  std::uint64_t amount = std::max<std::uint64_t>(most, 1);
  std::uint64_t bytes = need(amount);
  while (amount > 1 && bytes > room()) bytes = need(amount /= 2);
  TRY(reserve(bytes, purpose));
  return amount;
}

std::uint64_t Allowance::ahead_bytes() const {
  // Enough to hide the decoding of a large block behind the work on others.
  constexpr std::uint64_t kForEachThread = 8 * kMiB;
  const std::size_t files = budget_.holders_ + (held_ == 0 ? 1 : 0);
  return std::min(kForEachThread * std::max<std::size_t>(2, thread_count() / files),
                  budget_.capacity() / 8);
}

std::uint64_t Allowance::holdable_bytes() const {
  return std::min(32 * kMiB, budget_.capacity() / 8);
}

}  // namespace talus
