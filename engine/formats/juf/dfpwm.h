// DFPWM1a: one bit for each sample, which says whether a charge should rise or fall.
#pragma once

#include <algorithm>
#include <cstdint>
#include <span>

namespace talus::juf {

/// What encoder and decoder both track.
class Charge {
 public:
  [[nodiscard]] int level() const { return level_; }
  [[nodiscard]] bool last_bit() const { return last_bit_; }

  void follow(bool bit) {
    const int target = bit ? kHighest : kLowest;
    const int move = (strength_ * (target - level_) + 512) >> 10;
    level_ += move != 0 || level_ == target ? move : bit ? 1 : -1;
    strength_ = std::clamp(strength_ + (bit == last_bit_ ? 1 : -1), 8, 1023);
    last_bit_ = bit;
  }

  static constexpr int kLowest = -128;
  static constexpr int kHighest = 127;

 private:
  int level_ = 0;
  int strength_ = 0;
  bool last_bit_ = false;
};

class DfpwmDecoder {
 public:
  /// Eight unsigned samples, lowest bit first.
  void decode(std::uint8_t bits, std::span<std::byte, 8> samples) {
    for (std::byte& sample : samples) {
      const Charge before = charge_;
      charge_.follow((bits & 1) != 0);
      bits >>= 1;
      const int value = charge_.last_bit() == before.last_bit()
                            ? charge_.level()
                            : (charge_.level() + before.level() + 1) >> 1;
      filter_ += (140 * (value - filter_) + 128) >> 8;
      sample = static_cast<std::byte>(filter_ + 128);
    }
  }

 private:
  Charge charge_;
  int filter_ = 0;
};

class DfpwmEncoder {
 public:
  /// The bit for a sample from -128 to 127.
  bool encode(int sample) {
    const bool bit =
        sample > charge_.level() || (sample == charge_.level() && sample == Charge::kHighest);
    charge_.follow(bit);
    return bit;
  }

 private:
  Charge charge_;
};

}  // namespace talus::juf
