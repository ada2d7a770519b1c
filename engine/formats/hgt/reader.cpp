#include "core/text.h"
#include "formats/describe.h"
#include "formats/hgt/hgt.h"
#include "formats/packed_raster.h"
#include "formats/square.h"

namespace talus::hgt {
namespace {

constexpr double kVoid = -32768;

/// Reads "n44" or "w072".
std::optional<double> parse_degrees(std::string_view text, char positive, char negative,
                                    unsigned most) {
  const auto degrees = parse_number<unsigned>(text.substr(1));
  if (!degrees || *degrees > most || (text[0] != positive && text[0] != negative)) {
    return std::nullopt;
  }
  return text[0] == positive ? *degrees : 0.0 - *degrees;
}

/// A name such as N44W072 gives the centre of the south-west sample. The tile spans one degree.
std::optional<Georeference> place_from_name(std::string_view name, std::uint32_t side) {
  constexpr std::size_t kLength = 7;
  const std::string lower = to_lower(name);
  for (std::string_view rest = lower; rest.size() >= kLength && side > 1; rest.remove_prefix(1)) {
    const auto south = parse_degrees(rest.substr(0, 3), 'n', 's', 90);
    const auto west = parse_degrees(rest.substr(3, 4), 'e', 'w', 180);
    if (!south || !west) continue;
    const double step = 1.0 / (side - 1);
    return Georeference{.transform = {.x = *west - step / 2,
                                      .x_per_column = step,
                                      .y = *south + 1 + step / 2,
                                      .y_per_row = -step},
                        .epsg = kEpsgWgs84,
                        .in_degrees = true};
  }
  return std::nullopt;
}

class HgtDocument final : public Document {
 public:
  HgtDocument(const Source& source, RasterInfo info)
      : raster_(std::move(info), source, 0, RowOrder::north_first) {}

  Result<Fields> describe() override { return describe_raster(raster_.info()); }
  Result<Raster*> raster() override { return &raster_; }

 private:
  Status check() override { return raster_.read_rest(); }

  PackedRaster raster_;
};

Opened open(const Input& input) {
  const std::uint64_t size = input.source.size();
  const auto side = square_side(size, DType::int16);
  if (!side) {
    return fail_at(
        size, Code::truncated,
        "expected a square of 16-bit samples, such as 2884802 or 25934402 bytes, found {} bytes",
        size);
  }
  RasterInfo info{.width = *side,
                  .height = *side,
                  .coding = {.dtype = DType::int16, .nodata = kVoid},
                  .endian = std::endian::big};
  info.place_at(place_from_name(input.name, *side));
  return std::make_unique<HgtDocument>(input.source, std::move(info));
}

}  // namespace

Format format() {
  return {.name = "hgt", .description = "SRTM tile", .extensions = {".hgt"}, .open = open};
}

}  // namespace talus::hgt
