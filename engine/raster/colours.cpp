#include "raster/colours.h"

#include "kernels/dtype.h"

namespace talus {
namespace {

constexpr std::uint32_t kNoColour = 0xFFFFFFFF;

RasterInfo as_heights(RasterInfo info, PngEncoding encoding, bool marks_a_height) {
  const bool may_lack_samples = marks_a_height || info.mask != Mask::none || info.coding.nodata;
  info.coding = rgb_coding(encoding);
  if (may_lack_samples && !info.coding.nodata) info.coding.nodata = kNoColour;
  info.bands = 1;
  info.endian = std::endian::native;
  info.is_picture = false;
  info.mask = Mask::none;
  return info;
}

}  // namespace

bool has_rgb_bytes(const RasterInfo& info) {
  return info.coding.dtype == DType::uint8 && (info.value_bands() == 3 || info.value_bands() == 4);
}

ColourView::ColourView(Raster& source, PngEncoding encoding, std::optional<double> missing)
    : RowwiseView(source, as_heights(source.info(), encoding, missing.has_value())) {
  if (const double nodata = stored_nodata(source.info().coding); !std::isnan(nodata)) {
    marked_colour_ = static_cast<std::uint32_t>(nodata) * 0x010101;
  }
  const Coding& coding = info().coding;
  const double lowest = coding.dtype == DType::int32 ? -0x800000 : 0;
  const double code = std::nearbyint((missing.value_or(NAN) - coding.offset) / coding.scale);
  if (contains({lowest, lowest + kLargestRgb}, code)) {
    missing_colour_ = static_cast<std::uint32_t>(static_cast<std::int32_t>(code)) & kLargestRgb;
  }
}

Status ColourView::convert_row(Bytes in, MutableBytes out) const {
  const std::size_t bands = source_info().bands;
  const bool is_masked = source_info().mask != Mask::none;
  // Flipping the top bit and taking it away again extends the sign.
  const std::uint32_t sign = info().coding.dtype == DType::int32 ? 0x800000 : 0;
  const auto nodata =
      static_cast<std::uint32_t>(static_cast<std::int64_t>(info().coding.nodata.value_or(0)));
  for (std::uint32_t& height : as_span_of<std::uint32_t>(out)) {
    const Bytes pixel = in.first(bands);
    in = in.subspan(bands);
    const auto part = [&](std::size_t band) { return std::to_integer<std::uint32_t>(pixel[band]); };
    const std::uint32_t colour = part(0) << 16 | part(1) << 8 | part(2);
    const bool is_missing = (is_masked && part(bands - 1) == 0) || colour == marked_colour_ ||
                            colour == missing_colour_;
    height = is_missing ? nodata : (colour ^ sign) - sign;
  }
  return {};
}

}  // namespace talus
