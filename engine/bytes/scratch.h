// Room on disk for what does not fit in memory. It vanishes with the run.
#pragma once

#include "core/bytes.h"
#include "core/result.h"

namespace talus {

/// Threads may use different parts at the same time.
class Scratch {
 public:
  Scratch() = default;
  Scratch(const Scratch&) = delete;
  Scratch& operator=(const Scratch&) = delete;
  virtual ~Scratch() = default;

  /// Returns the offset.
  virtual Result<std::uint64_t> allocate(std::uint64_t length) = 0;
  virtual void release(std::uint64_t offset, std::uint64_t length) = 0;
  virtual Status write(std::uint64_t offset, Bytes bytes) = 0;
  virtual Status read(std::uint64_t offset, MutableBytes out) = 0;
};

}  // namespace talus
