// Numbers that are the same on every machine, which the standard distributions do not promise.
#pragma once

#include <cstdint>

namespace talus::corpus {

/// The finalizer of SplitMix64.
constexpr std::uint64_t mix(std::uint64_t bits) {
  bits = (bits ^ (bits >> 30)) * 0xBF58476D1CE4E5B9;
  bits = (bits ^ (bits >> 27)) * 0x94D049BB133111EB;
  return bits ^ (bits >> 31);
}

class Random {
 public:
  explicit Random(std::uint64_t seed) : state_(mix(seed)) {}

  std::uint64_t below(std::uint64_t limit) { return mix(++state_) % limit; }
  double between(double low, double high) {
    return low + (high - low) * static_cast<double>(below(1 << 24)) * 0x1p-24;
  }

 private:
  std::uint64_t state_;
};

}  // namespace talus::corpus
