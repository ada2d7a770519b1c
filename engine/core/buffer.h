// Pooled memory. A fresh page costs more than any kernel that runs over it, so each thread keeps
// the blocks that it used last and hands the warmest one out first.
#pragma once

#include <memory>

#include "core/bytes.h"

namespace talus {

class Buffer {
 public:
  Buffer() = default;
  explicit Buffer(std::size_t size) { reset(size); }

  /// The memory that a buffer of this size takes.
  static std::size_t capacity_for(std::size_t size);

  /// Room for `size` bytes, aligned to a cache line. What the buffer held is lost.
  MutableBytes reset(std::size_t size);

  /// Like `reset`, but keeps what the buffer held.
  MutableBytes resize(std::size_t size);

  [[nodiscard]] MutableBytes bytes() const { return {block_.get(), block_ ? size_ : 0}; }
  [[nodiscard]] std::size_t size() const { return bytes().size(); }

 private:
  struct ReturnToPool {
    std::size_t capacity;
    void operator()(std::byte* block) const;
  };

  std::unique_ptr<std::byte, ReturnToPool> block_{nullptr, {0}};
  std::size_t size_ = 0;
};

}  // namespace talus
