// WAV, as the way into and out of JUF's audio.
#pragma once

#include "formats/format.h"
#include "formats/wav/track.h"

namespace talus::wav {

Format format();

/// The header for so many samples of unsigned 8-bit mono, which must be an even number.
Status write_header(std::uint64_t samples, Sink& sink);

}  // namespace talus::wav
