#include "commands/bench/excerpt.h"

#include "commands/bench/trial.h"

namespace talus {
namespace {

/// The pixels with the lowest and the highest value, and one without any. Empty if there is none.
std::array<Bytes, 3> odd_pixels_of(const LoadedRaster& raster) {
  const RasterInfo& info = raster.info;
  std::array<Bytes, 3> odd;
  Range range{HUGE_VAL, -HUGE_VAL};
  std::vector<double> values(std::size_t{info.width} * info.bands);
  for (std::uint32_t row = 0; row < info.height; ++row) {
    real_values(raster, row, values);
    const Rows pixels(Rows(raster.samples.bytes(), info.row_bytes())[row], info.pixel_bytes());
    for (std::size_t i = 0; i < values.size(); ++i) {
      if (values[i] >= range.min && values[i] <= range.max) continue;
      const Bytes pixel = pixels[static_cast<std::uint32_t>(i / info.bands)];
      if (values[i] < range.min) std::tie(range.min, odd[0]) = std::pair(values[i], pixel);
      if (values[i] > range.max) std::tie(range.max, odd[1]) = std::pair(values[i], pixel);
      if (std::isnan(values[i])) odd[2] = pixel;
    }
  }
  return odd;
}

}  // namespace

LoadedRaster excerpt_of(const LoadedRaster& whole, std::uint32_t index, std::uint32_t count) {
  LoadedRaster part{whole.info};
  RasterInfo& info = part.info;
  info.width = std::min(info.width, kExcerptSide);
  info.height = std::min(info.height, kExcerptSide);
  info.tile.reset();
  const auto start = [&](std::uint64_t spare) {
    return static_cast<std::uint32_t>(spare * (index + 1) / (count + 1));
  };
  Rows(whole.samples.bytes(), whole.info.row_bytes())
      .slice({start(whole.info.height - info.height), info.height})
      .columns(start(whole.info.width - info.width) * info.pixel_bytes(), info.row_bytes())
      .copy_to(part.samples.reset(info.total_bytes()));
  MutableBytes room = part.samples.bytes();
  for (const Bytes pixel : odd_pixels_of(whole)) {
    copy_bytes(pixel, room);
    room = room.subspan(pixel.size());
  }
  return part;
}

}  // namespace talus
