// Shaded relief: a colour picture of a terrain.

// The raster arrives normalized to 0..1, which picks the colour. Its slopes in metres give the
// shade.

#include <cmath>
#include <numbers>

#include "formats/png/writer.h"

namespace talus::relief {
namespace {

using Rgb = std::array<float, 3>;

/// From lowland green through tan and brown to snow, at equal steps.
constexpr std::array<Rgb, 7> kRamp{{{74, 128, 88},
                                    {128, 164, 102},
                                    {200, 196, 132},
                                    {196, 160, 108},
                                    {160, 124, 96},
                                    {184, 172, 164},
                                    {250, 250, 250}}};

/// No shade reaches pure black, so it can stand for nodata.
constexpr std::array<std::uint8_t, 3> kMissing{0, 0, 0};
constexpr float kAmbient = 0.35F;

class Terrain {
 public:
  Terrain(const RasterInfo& info, Spacing spacing, std::span<const float> samples)
      : width_(info.width),
        height_(info.height),
        samples_(samples),
        marker_(static_cast<float>(stored_nodata(info.coding))),
        south_gain_(info.coding.scale / spacing.y),
        east_gain_(info.coding.scale / spacing.x) {}

  [[nodiscard]] std::array<std::uint8_t, 3> colour_at(std::uint32_t x, std::uint32_t y) const {
    const float here = at(x, y, NAN);
    if (std::isnan(here)) return kMissing;
    const double east = (at(x + 1, y, here) - at(x - 1, y, here)) / 2 * east_gain_;
    const double south = (at(x, y + 1, here) - at(x, y - 1, here)) / 2 * south_gain_;
    // The sun stands in the north-west, 45 degrees up. Level ground gets a light of 1.
    const double light = (1 + (east + south) / std::numbers::sqrt2) / std::hypot(1.0, east, south);
    const float shade = kAmbient + (1 - kAmbient) * (light > 0 ? static_cast<float>(light) : 0);

    const float position = std::clamp(here, 0.0F, 1.0F) * (kRamp.size() - 1);
    const std::size_t below = std::min(static_cast<std::size_t>(position), kRamp.size() - 2);
    std::array<std::uint8_t, 3> colour{};
    for (std::size_t c = 0; c < colour.size(); ++c) {
      const float tint =
          std::lerp(kRamp[below][c], kRamp[below + 1][c], position - static_cast<float>(below));
      colour[c] = static_cast<std::uint8_t>(std::min(tint * shade, 255.0F));
    }
    return colour;
  }

 private:
  /// A step off the near edge wraps around to beyond the far one.
  [[nodiscard]] float at(std::uint32_t x, std::uint32_t y, float fallback) const {
    if (x >= width_ || y >= height_) return fallback;
    const float sample = samples_[std::size_t{y} * width_ + x];
    return sample == marker_ || std::isnan(sample) ? fallback : sample;
  }

  std::uint32_t width_;
  std::uint32_t height_;
  std::span<const float> samples_;
  float marker_;
  double south_gain_;
  double east_gain_;
};

png::Header header_for(const RasterInfo& info) {
  return {info.width, info.height, 8, png::Colour::rgb};
}

Status write(Spacing spacing, std::optional<int> level, const RowBlocks& blocks, Sink& sink) {
  const RasterInfo& info = blocks.info();
  const Buffer samples = TRY(blocks.load());
  const Terrain terrain(info, spacing, as_span_of<float>(samples.bytes()));
  png::Image image(header_for(info), png::Filter::sub);
  if (info.coding.nodata) {
    image.add_chunk(
        "tRNS", ByteWriter().u16be(kMissing[0]).u16be(kMissing[1]).u16be(kMissing[2]).written());
  }
  TRY(for_each_index(info.height, [&](std::size_t index) {
    const auto y = static_cast<std::uint32_t>(index);
    std::vector<std::array<std::uint8_t, 3>> row(info.width);
    for (std::uint32_t x = 0; x < info.width; ++x) row[x] = terrain.colour_at(x, y);
    image.set_row(y, std::as_bytes(std::span(row)));
    return Status();
  }));
  return image.write(level, sink);
}

Result<RasterEncoder> raster_encoder(const RasterRequest& request) {
  return RasterEncoder{
      .extension = ".png",
      .scaling = Scaling::normalized,
      .nodata_support = NodataSupport::any,
      .max_side = png::kMostLength,
      .georeferencing = Georeferencing::spacings,
      .compresses = true,
      .memory =
          [](const RowBlocks& blocks) {
            return saturating_sum(blocks.memory(), blocks.info().total_bytes(),
                                  png::Image::memory(header_for(blocks.info())));
          },
      .write = std::bind_front(write, request.spacing(), png::level_for(request.options))};
}

}  // namespace

Format format() {
  return {.name = "relief",
          .description = "Shaded relief, as a colour PNG",
          .raster_encoder = raster_encoder};
}

}  // namespace talus::relief
