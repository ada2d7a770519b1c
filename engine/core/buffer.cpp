#include "core/buffer.h"

#include <sanitizer/asan_interface.h>
#include <sys/mman.h>

#include <algorithm>
#include <bit>
#include <cstring>
#include <new>
#include <vector>

#include "core/handle.h"

namespace talus {
namespace {

constexpr std::size_t kHugePage = 2 * kMiB;
constexpr std::align_val_t kAlignment{64};
constexpr std::size_t kMostIdleBytes = 12 * kMiB;
constexpr std::size_t kMostIdleBlocks = 32;

// Large blocks bypass malloc, so that freeing one really lowers the process's memory.
MutableBytes allocate(std::size_t capacity) {
  if (capacity < kHugePage) {
    return {static_cast<std::byte*>(::operator new(capacity, kAlignment)), capacity};
  }
  void* block = mmap(nullptr, capacity, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (block == MAP_FAILED) throw std::bad_alloc();
  madvise(block, capacity, MADV_HUGEPAGE);
  return {static_cast<std::byte*>(block), capacity};
}

void deallocate(MutableBytes block) {
  ASAN_UNPOISON_MEMORY_REGION(block.data(), block.size());
  if (block.size() < kHugePage) {
    ::operator delete(block.data(), kAlignment);
  } else {
    munmap(block.data(), block.size());
  }
}

class Pool : Pinned {
 public:
  Pool() { idle_.reserve(kMostIdleBlocks + 1); }
  ~Pool() { std::ranges::for_each(idle_, deallocate); }

  MutableBytes take(std::size_t capacity) {
    const auto fits = std::find_if(idle_.rbegin(), idle_.rend(),
                                   [&](MutableBytes block) { return block.size() == capacity; });
    if (fits == idle_.rend()) return allocate(capacity);
    const MutableBytes block = *fits;
    idle_.erase(std::next(fits).base());
    idle_bytes_ -= capacity;
    return block;
  }

  void give(MutableBytes block) {
    if (block.size() > kMostIdleBytes) return deallocate(block);
    ASAN_POISON_MEMORY_REGION(block.data(), block.size());
    idle_.push_back(block);
    idle_bytes_ += block.size();
    while (idle_bytes_ > kMostIdleBytes || idle_.size() > kMostIdleBlocks) {
      idle_bytes_ -= idle_.front().size();
      deallocate(idle_.front());
      idle_.erase(idle_.begin());
    }
  }

 private:
  std::vector<MutableBytes> idle_;  // oldest first
  std::size_t idle_bytes_ = 0;
};

Pool& this_threads_pool() {
  thread_local Pool pool;
  return pool;
}

}  // namespace

void Buffer::ReturnToPool::operator()(std::byte* block) const {
  this_threads_pool().give({block, capacity});
}

std::size_t Buffer::capacity_for(std::size_t size) {
  if (size <= kHugePage) return std::bit_ceil(std::max<std::size_t>(size, 4 * kKiB));
  if (size > kTooLarge / 2) throw std::bad_alloc();
  return divide_up(size, kHugePage) * kHugePage;
}

MutableBytes Buffer::reset(std::size_t size) {
  if (!block_ || size > block_.get_deleter().capacity) {
    block_.reset();
    const MutableBytes block = this_threads_pool().take(capacity_for(size));
    block_ = {block.data(), {block.size()}};
  }
  size_ = size;
  // Lets AddressSanitizer see an overrun that stays inside the block.
  ASAN_POISON_MEMORY_REGION(block_.get(), block_.get_deleter().capacity);
  ASAN_UNPOISON_MEMORY_REGION(block_.get(), size);
  return bytes();
}

MutableBytes Buffer::resize(std::size_t size) {
  if (block_ && size > block_.get_deleter().capacity) {
    Buffer larger(std::max(size, size_ + size_ / 2));
    std::memcpy(larger.block_.get(), block_.get(), size_);
    *this = std::move(larger);
  }
  return reset(size);
}

}  // namespace talus
