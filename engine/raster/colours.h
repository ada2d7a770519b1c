// Pictures, and heights that are encoded as colours, in whatever format.
#pragma once

#include "kernels/palette.h"
#include "raster/raster_encoder.h"
#include "raster/views.h"
#include "talus/options.h"

namespace talus {

struct Picture {
  Size size;
  std::vector<kernels::Pixel> pixels;
};

constexpr kernels::Pixel pixel_of(std::uint32_t red, std::uint32_t green, std::uint32_t blue) {
  return static_cast<kernels::Pixel>(red | green << 8 | blue << 16);
}

/// Red is channel 0.
constexpr std::uint32_t channel_of(kernels::Pixel pixel, std::size_t channel) {
  return static_cast<std::uint32_t>(pixel) >> (8 * channel) & 0xFF;
}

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

/// Makes a target take its samples as 32-bit numbers whose low three bytes are the colour.
inline Result<RasterEncoder> in_colours(RasterEncoder encoder, const RasterRequest& request,
                                        PngEncoding encoding) {
  if (request.normalizes())
    return bad_usage("an RGB --encoding fixes the range, so --normalize does not apply");
  const Coding coding = rgb_coding(encoding);
  encoder.dtype = coding.dtype;
  encoder.scaling = Scaling::normalized;
  encoder.fit = [=](Range) { return FittedCoding{coding.scale, coding.offset, {0, kLargestRgb}}; };
  encoder.fit_is_fixed = true;
  return encoder;
}

}  // namespace talus
