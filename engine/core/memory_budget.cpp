#include "core/memory_budget.h"

#include <algorithm>

#include "core/bytes.h"
#include "core/text.h"

namespace talus {
namespace {

// A file that needs no more than this lives in its thread's blocks, and takes no lock.
constexpr std::uint64_t kFreeOfCharge = 2 * kBlockSize;
constexpr std::uint64_t kLargestSlab = 32 * kMiB;

}  // namespace

Allowance::Allowance(MemoryBudget& budget, Mode mode) : budget_(budget) {
  if (mode != Mode::alone) return;
  std::unique_lock lock(budget_.mutex_);
  budget_.freed_.wait(lock, [&] { return budget_.taken_ == 0; });
  budget_.taken_ = held_ = budget_.capacity();
}

Allowance::~Allowance() {
  if (held_ == 0) return;
  const std::lock_guard lock(budget_.mutex_);
  budget_.taken_ -= held_;
  budget_.freed_.notify_all();
}

Status Allowance::reserve(std::uint64_t bytes, std::string_view purpose) {
  const std::uint64_t wanted = saturating_sum(wanted_, bytes);
  if (wanted > std::max(kFreeOfCharge, held_)) {
    if (wanted > budget_.capacity()) {
      // Under a higher limit the slabs are larger, and a file holds up to three of them.
      const std::uint64_t capacity =
          saturating_sum(wanted, std::min(3 * kLargestSlab, wanted / 5 * 3));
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
    held_ = wanted;
  }
  wanted_ = wanted;
  return {};
}

std::uint64_t Allowance::room() const {
  return std::max(budget_.capacity(), kFreeOfCharge) - wanted_;
}

std::uint64_t Allowance::slab_bytes() const {
  return std::min(kLargestSlab * budget_.percent_ / 100, budget_.capacity() / 8);
}

}  // namespace talus
