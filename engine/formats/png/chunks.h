// The structure of a PNG file: its chunks, their order and their CRCs.
#pragma once

#include "formats/format.h"

namespace talus::png {

inline constexpr std::string_view kSignature = "\x89PNG\r\n\x1A\n";
inline constexpr std::uint32_t kMostLength = 0x7FFFFFFF;  // of a chunk, and of a side

enum class Colour : std::uint8_t { grey = 0, rgb = 2, palette = 3, grey_alpha = 4, rgba = 6 };
enum class Filter : std::uint8_t { none, sub, up, average, paeth };

struct Header {
  std::uint32_t width = 0;
  std::uint32_t height = 0;
  std::uint8_t depth = 8;
  Colour colour = Colour::grey;
  bool interlaced = false;

  [[nodiscard]] std::uint32_t channels() const {
    constexpr std::array<std::uint32_t, 7> kByColour{1, 0, 3, 1, 2, 0, 4};
    return kByColour[static_cast<int>(colour)];
  }

  /// Of a row of so many pixels, without its filter byte.
  [[nodiscard]] std::uint64_t row_bytes(std::uint64_t pixels) const {
    return divide_up(pixels * channels() * depth, 8);
  }
};

struct Chunks {
  Header header;
  std::string palette;       ///< the data of PLTE
  std::string transparency;  ///< of tRNS
  std::string calibration;   ///< of pCAL
  MetadataItems metadata;
  std::uint64_t image_begin = 0;  ///< where the run of IDAT chunks lies
  std::uint64_t image_end = 0;
  std::uint64_t end = 0;
};

/// Reads the whole file, and checks everything but what the IDAT chunks inflate to.
Result<Chunks> read_chunks(const Input& input);

}  // namespace talus::png
