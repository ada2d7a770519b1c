// Room on disk for what does not fit in memory. It vanishes with the run.
#pragma once

#include <map>
#include <mutex>
#include <utility>

#include "core/buffer.h"
#include "core/handle.h"
#include "core/result.h"

namespace talus {

/// Threads may use different parts at the same time.
class Scratch : Pinned {
 public:
  virtual ~Scratch() = default;

  /// Returns the offset.
  virtual Result<std::uint64_t> allocate(std::uint64_t length) = 0;
  virtual void release(std::uint64_t offset, std::uint64_t length) = 0;
  virtual Status write(std::uint64_t offset, Bytes bytes) = 0;
  virtual Status read(std::uint64_t offset, MutableBytes out) = 0;
};

/// For what is small enough after all. A read or a write stays within one allocation.
class MemoryScratch final : public Scratch {
 public:
  Result<std::uint64_t> allocate(std::uint64_t length) override {
    const std::lock_guard lock(mutex_);
    parts_[size_].reset(length);
    return std::exchange(size_, size_ + length + 1);
  }
  void release(std::uint64_t offset, std::uint64_t /*length*/) override {
    const std::lock_guard lock(mutex_);
    parts_.erase(offset);
  }
  Status write(std::uint64_t offset, Bytes bytes) override {
    copy_bytes(bytes, from(offset));
    return {};
  }
  Status read(std::uint64_t offset, MutableBytes out) override {
    copy_bytes(from(offset).first(out.size()), out);
    return {};
  }

 private:
  MutableBytes from(std::uint64_t offset) {
    const std::lock_guard lock(mutex_);
    const auto& [start, part] = *std::prev(parts_.upper_bound(offset));
    return part.bytes().subspan(offset - start);
  }

  std::mutex mutex_;
  std::map<std::uint64_t, Buffer> parts_;
  std::uint64_t size_ = 0;
};

}  // namespace talus
