// Heights that are encoded as colours, in whatever format.
#pragma once

#include "raster/views.h"

namespace talus {

inline constexpr std::uint32_t kLargestRgb = 0xFFFFFF;

/// The coding of the 24-bit number that red, green and blue make.
constexpr Coding rgb_coding(PngEncoding encoding) {
  switch (encoding) {
    case PngEncoding::terrain_rgb: return {DType::uint32, 0.1, -10000};
    case PngEncoding::gsi: return {DType::int32, 0.01, 0, -0x800000};
    default: return {DType::uint32, 1.0 / 256, -32768};
  }
}

/// If --input-encoding contradicts what a pyramid states.
inline void warn_of_other_encoding(PngEncoding given, std::optional<PngEncoding> stated,
                                   Findings& findings) {
  if (given == PngEncoding::grey || stated.value_or(given) == given) return;
  findings.warn(fail(Code::inconsistent_field,
                     "the pyramid says that its colours are {}, which --input-encoding contradicts",
                     stated == PngEncoding::terrarium ? "terrarium" : "terrain-rgb"));
}

/// Whether the raster has three bytes of colour, with or without a fourth band.
bool has_rgb_bytes(const RasterInfo& info);

/// One band of heights. A pixel is missing if it is masked, if all its colours are the source's
/// nodata value, or if it has the height `missing`.
class ColourView final : public RowwiseView {
 public:
  ColourView(Raster& source, PngEncoding encoding, std::optional<double> missing);

 private:
  Status convert_row(Bytes in, MutableBytes out) const override;

  std::optional<std::uint32_t> marked_colour_;
  std::optional<std::uint32_t> missing_colour_;
};

}  // namespace talus
