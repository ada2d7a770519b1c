// A 5 x 7 font for printable ASCII.
#pragma once

#include <cstddef>
#include <cstdint>

namespace talus::juf {

/// Whether the glyph covers this pixel. Other characters, and pixels outside the glyph, are clear.
bool is_inked(std::uint8_t character, std::size_t x, std::size_t y);

}  // namespace talus::juf
