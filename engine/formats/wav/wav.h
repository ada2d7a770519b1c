// WAV, as the way into and out of JUF's audio.
#pragma once

#include "core/byte_reader.h"
#include "core/sink.h"
#include "core/source.h"
#include "formats/juf/dfpwm.h"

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

inline constexpr std::uint32_t kSampleRate = 48000;
/// JUF recommends a first chunk of one minute.
inline constexpr std::uint64_t kBytesOfMinute = 60 * kSampleRate / 8;

/// Fails, and says what would help, unless a Track can be made of the sound.
Status check_importable(const Sound& sound);

class Track {
 public:
  Track(const Source& source, const Sound& sound)
      : sound_(sound),
        stream_(source, sound.offset),
        samples_(sound.length / sound.frame_bytes()) {}

  [[nodiscard]] bool at_end() const { return samples_ == 0; }

  /// The next chunk with its size, which is smaller or 0 at the end of the sound.
  Status write_chunk(std::uint64_t most_bytes, Sink& sink);

 private:
  Sound sound_;
  StreamReader stream_;
  std::uint64_t samples_;  // still to come
  juf::DfpwmEncoder encoder_;
};

/// The header for so many samples of unsigned 8-bit mono, which must be an even number.
Status write_header(std::uint64_t samples, Sink& sink);

}  // namespace talus::wav
