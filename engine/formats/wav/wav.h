// WAV, as the way into and out of JUF's audio.
#pragma once

#include "formats/format.h"

namespace talus::wav {

inline constexpr std::uint32_t kSampleRate = 48000;

Format format();

/// The header for so many samples of unsigned 8-bit mono, which must be an even number.
Status write_header(std::uint64_t samples, Sink& sink);

}  // namespace talus::wav
