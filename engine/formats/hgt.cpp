// SRTM tiles: a square of big-endian heights, placed by the file's name.

#include "core/text.h"
#include "formats/georeferencing/raster_document.h"
#include "formats/packed_raster.h"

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
std::optional<Affine> geotransform_from_name(std::string_view name, Size size) {
  constexpr std::size_t kLength = 7;
  const std::string lower = to_lower(name);
  for (std::string_view rest = lower; rest.size() >= kLength; rest.remove_prefix(1)) {
    const auto south = parse_degrees(rest.substr(0, 3), 'n', 's', 90);
    const auto west = parse_degrees(rest.substr(3, 4), 'e', 'w', 180);
    if (!south || !west) continue;
    return Affine{*west, 1.0 / (size.width - 1), 0, *south + 1, 0, -1.0 / (size.height - 1)}.from(
        -0.5, -0.5);
  }
  return std::nullopt;
}

/// Samples lie a whole number of arc seconds apart, or a simple part of three. So a file that was
/// cut to a power of two is not taken for a smaller square.
std::optional<Size> size_of_tile(std::uint64_t bytes, DType dtype) {
  constexpr Size kHalfWidth{1801, 3601};  // towards the poles
  if (bytes == std::uint64_t{kHalfWidth.width} * kHalfWidth.height * size_of(dtype))
    return kHalfWidth;
  const std::uint32_t steps = square_side(bytes, dtype).value_or(1) - 1;
  if (steps == 0 || (3600 % steps != 0 && steps % 1200 != 0)) return std::nullopt;
  return Size{steps + 1, steps + 1};
}

class HgtDocument final : public RasterDocument {
 public:
  HgtDocument(const Input& input, RasterInfo info)
      : RasterDocument(input, {}),
        raster_(std::move(info), input.source, 0, RowOrder::north_first) {}

  Result<Fields> describe() override { return describe_with(); }

 private:
  Result<StoredRaster> stored() override { return StoredRaster(raster_); }
  Status check_samples() override { return raster_.read_rest(); }

  PackedRaster raster_;
};

Opened open(const Input& input) {
  const std::uint64_t bytes = input.source.size();
  const DType dtype = ends_with_any_case(input.name, ".hgts") ? DType::float32 : DType::int16;
  const auto size = size_of_tile(bytes, dtype);
  if (!size) {
    return fail_at(bytes, Code::truncated,
                   "expected a whole SRTM tile, such as {} or {} bytes, found {} bytes",
                   size_of(dtype) * 1201 * 1201, size_of(dtype) * 3601 * 3601, bytes);
  }
  const std::optional<Affine> geotransform = geotransform_from_name(input.name, *size);
  RasterInfo info{.width = size->width,
                  .height = size->height,
                  .coding = {.dtype = dtype, .nodata = kVoid},
                  .endian = std::endian::big,
                  .geotransform = geotransform,
                  .is_point = true};
  if (info.geotransform) info.crs = Crs::degrees(kEpsgWgs84);
  return std::make_unique<HgtDocument>(input, std::move(info));
}

}  // namespace

Format format() {
  return {.name = "hgt", .description = "SRTM tile", .extensions = {".hgt", ".hgts"}, .open = open};
}

}  // namespace talus::hgt
