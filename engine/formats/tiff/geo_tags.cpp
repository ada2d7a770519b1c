#include "formats/tiff/geo_tags.h"

#include <cmath>

namespace talus::tiff {
namespace {

constexpr std::uint32_t kPixelScaleTag = GeoTags::kTags[0];
constexpr std::uint32_t kTiepointTag = GeoTags::kTags[1];
constexpr std::uint32_t kMatrixTag = GeoTags::kTags[2];
constexpr std::size_t kTiepointLength = 6;
constexpr std::size_t kMatrixLength = 16;

/// How far the point that the tags place lies from its pixel's corner.
double anchor(const GeoTags& tags) {
  return tags.keys.value(Key::raster_type) == kPixelIsPoint ? 0.5 : 0;
}

std::optional<Affine> stored_transform(const GeoTags& tags) {
  const auto& m = tags.matrix;
  const auto& tie = tags.tiepoints;
  const auto& scale = tags.pixel_scale;
  if (scale.size() >= 2 && scale[0] != 0 && tie.size() >= kTiepointLength) {
    // Some writers store the second scale as a negative number and mean north-up, as GDAL assumes.
    return Affine{tie[3], scale[0], 0, tie[4], 0, -std::abs(scale[1])}.from(-tie[0], -tie[1]);
  }
  if (m.size() == kMatrixLength) return Affine{m[3], m[0], m[1], m[7], m[4], m[5]};
  return std::nullopt;
}

void set_transform(GeoTags& tags, const Affine& corner) {
  const Affine t = corner.from(anchor(tags), anchor(tags));
  const Coding heights = tags.heights().value_or(Coding{.scale = 0});
  tags.pixel_scale = tags.tiepoints = tags.matrix = {};
  if (t.is_rotated() || t.y_per_row > 0) {
    tags.matrix = {t.x_per_column, t.x_per_row, 0, t.x, t.y_per_column, t.y_per_row, 0, t.y};
    tags.matrix.resize(kMatrixLength);
    tags.matrix.back() = 1;
  } else {
    tags.pixel_scale = {t.x_per_column, -t.y_per_row, heights.scale};
    tags.tiepoints = {0, 0, 0, t.x, t.y, heights.offset};
  }
}

void move_control_points(GeoTags& tags, const Affine& moved) {
  const double shift = anchor(tags);
  for (std::span rest(tags.tiepoints); rest.size() >= kTiepointLength;
       rest = rest.subspan(kTiepointLength)) {
    rest[0] -= moved.x;
    rest[1] = (rest[1] + shift - moved.y) / moved.y_per_row - shift;
  }
}

std::vector<double> read_doubles(const File& file, std::uint32_t tag) {
  const auto values = file.array<double>(tag, TIFF_DOUBLE);
  return {values.begin(), values.end()};
}

}  // namespace

GeoTags GeoTags::read(const File& file) {
  return {read_doubles(file, kPixelScaleTag), read_doubles(file, kTiepointTag),
          read_doubles(file, kMatrixTag), GeoKeys::read(file)};
}

void GeoTags::write(File& file) const {
  file.set_array<double>(kPixelScaleTag, TIFF_DOUBLE, pixel_scale);
  file.set_array<double>(kTiepointTag, TIFF_DOUBLE, tiepoints);
  file.set_array<double>(kMatrixTag, TIFF_DOUBLE, matrix);
  keys.write(file);
}

std::optional<Affine> GeoTags::geotransform() const {
  const auto stored = stored_transform(*this);
  if (!stored || !stored->is_valid()) return std::nullopt;
  return stored->from(-anchor(*this), -anchor(*this));
}

void GeoTags::move_to(const RasterInfo& info) {
  const Affine& moved = info.in_source;
  if (info.geotransform) {
    if (info.geotransform != geotransform()) set_transform(*this, *info.geotransform);
  } else if (!geotransform() && !tiepoints.empty()) {
    if (!info.is_in_place()) move_control_points(*this, moved);
  } else if (const auto step = info.spacing) {
    set_transform(*this, {moved.x * step->x, step->x, 0, 0 - moved.y * step->y, 0,
                          -moved.y_per_row * step->y});
  } else if (geotransform()) {
    *this = {};
  }
}

std::optional<Coding> GeoTags::heights() const {
  if (pixel_scale.size() < 3 || tiepoints.size() < kTiepointLength) return std::nullopt;
  const Coding coding{.scale = pixel_scale[2],
                      .offset = tiepoints[5] - tiepoints[2] * pixel_scale[2]};
  return std::isnormal(coding.scale) && std::isfinite(coding.offset) ? std::optional(coding)
                                                                     : std::nullopt;
}

void GeoTags::set_heights(const Coding& coding) {
  if (pixel_scale.size() < 3 || tiepoints.size() < kTiepointLength) return;
  pixel_scale[2] = coding.scale;
  tiepoints[2] = 0;
  tiepoints[5] = coding.offset;
}

}  // namespace talus::tiff
