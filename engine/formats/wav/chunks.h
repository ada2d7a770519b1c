// Finds the samples of a WAV file, in any encoding, and checks that they are all there.
#pragma once

#include "core/source.h"

namespace talus::wav {

inline constexpr std::uint16_t kPcm = 1;

struct Sound {
  std::uint16_t encoding = 0;
  std::uint16_t channels = 0;
  std::uint32_t rate = 0;
  std::uint16_t bits = 0;
  std::uint64_t offset = 0;
  std::uint64_t length = 0;

  [[nodiscard]] std::size_t frame_bytes() const { return channels * divide_up(bits, 8); }
};

Result<Sound> read_sound(const Source& source);

}  // namespace talus::wav
