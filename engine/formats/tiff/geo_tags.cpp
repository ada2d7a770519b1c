#include "formats/tiff/geo_tags.h"

#include <cmath>

namespace talus::tiff {
namespace {

constexpr std::uint32_t kPixelScaleTag = 33550;
constexpr std::uint32_t kTiepointTag = 33922;
constexpr std::uint32_t kMatrixTag = 34264;
constexpr std::uint32_t kKeysTag = 34735;
constexpr std::uint32_t kKeyNumbersTag = 34736;
constexpr std::uint32_t kKeyTextsTag = 34737;

constexpr std::uint16_t kModelTypeKey = 1024;
constexpr std::uint16_t kRasterTypeKey = 1025;
constexpr std::uint16_t kGeographicKey = 2048;
constexpr std::uint16_t kProjectedKey = 3072;
constexpr std::uint16_t kLinearUnitsKey = 3076;

constexpr std::uint16_t kProjectedModel = 1;
constexpr std::uint16_t kGeographicModel = 2;
constexpr std::uint16_t kPixelIsArea = 1;
constexpr std::uint16_t kPixelIsPoint = 2;
constexpr std::uint16_t kFoot = 9002;
constexpr std::uint16_t kSurveyFoot = 9003;
constexpr std::uint16_t kUserDefined = 32767;

constexpr std::size_t kKeyLength = 4;
constexpr std::size_t kTiepointLength = 6;
constexpr std::size_t kMatrixLength = 16;

/// Keys follow a header of the same length. Each is: id, where its value is, count, value.
std::uint16_t key(const GeoTags& tags, std::uint16_t id) {
  for (std::size_t i = kKeyLength; i + kKeyLength <= tags.keys.size(); i += kKeyLength) {
    if (tags.keys[i] == id && tags.keys[i + 1] == 0) return tags.keys[i + 3];
  }
  return 0;
}

/// How far the point that the tags place lies from its pixel's corner.
double anchor(const GeoTags& tags) { return key(tags, kRasterTypeKey) == kPixelIsPoint ? 0.5 : 0; }

std::optional<Affine> stored_transform(const GeoTags& tags) {
  const auto& m = tags.matrix;
  const auto& tie = tags.tiepoints;
  if (tags.pixel_scale.size() >= 2 && tie.size() >= kTiepointLength) {
    // Some writers store the second scale as a negative number and mean north-up, as GDAL assumes.
    return Affine{tie[3], tags.pixel_scale[0], 0, tie[4], 0, -std::abs(tags.pixel_scale[1])}.from(
        -tie[0], -tie[1]);
  }
  if (m.size() == kMatrixLength) return Affine{m[3], m[0], m[1], m[7], m[4], m[5]};
  return std::nullopt;
}

void set_transform(GeoTags& tags, const Affine& corner) {
  const Affine t = corner.from(anchor(tags), anchor(tags));
  const double z_scale = tags.pixel_scale.size() > 2 ? tags.pixel_scale[2] : 0;
  tags.pixel_scale = tags.tiepoints = tags.matrix = {};
  if (t.is_rotated() || t.y_per_row > 0) {
    tags.matrix = {t.x_per_column,
                   t.x_per_row,
                   0,
                   t.x,
                   t.y_per_column,
                   t.y_per_row,
                   0,
                   t.y,
                   0,
                   0,
                   0,
                   0,
                   0,
                   0,
                   0,
                   1};
  } else {
    tags.pixel_scale = {t.x_per_column, -t.y_per_row, z_scale};
    tags.tiepoints = {0, 0, 0, t.x, t.y, 0};
  }
}

template <class T>
std::vector<T> read_array(const File& file, std::uint32_t tag, TIFFDataType type) {
  const auto values = file.array<T>(tag, type);
  return {values.begin(), values.end()};
}

}  // namespace

GeoTags GeoTags::read(const File& file) {
  return {read_array<double>(file, kPixelScaleTag, TIFF_DOUBLE),
          read_array<double>(file, kTiepointTag, TIFF_DOUBLE),
          read_array<double>(file, kMatrixTag, TIFF_DOUBLE),
          read_array<std::uint16_t>(file, kKeysTag, TIFF_SHORT),
          read_array<double>(file, kKeyNumbersTag, TIFF_DOUBLE),
          file.text(kKeyTextsTag)};
}

void GeoTags::write(File& file) const {
  file.set_array<double>(kPixelScaleTag, TIFF_DOUBLE, pixel_scale);
  file.set_array<double>(kTiepointTag, TIFF_DOUBLE, tiepoints);
  file.set_array<double>(kMatrixTag, TIFF_DOUBLE, matrix);
  file.set_array<std::uint16_t>(kKeysTag, TIFF_SHORT, keys);
  file.set_array<double>(kKeyNumbersTag, TIFF_DOUBLE, key_numbers);
  file.set_text(kKeyTextsTag, key_texts);
}

std::optional<Georeference> GeoTags::georeference() const {
  const auto stored = stored_transform(*this);
  if (!stored) return std::nullopt;
  const Affine t = stored->from(-anchor(*this), -anchor(*this));
  const double area = t.x_per_column * t.y_per_row - t.x_per_row * t.y_per_column;
  if (!std::isnormal(area) || !std::isfinite(t.x + t.y)) return std::nullopt;
  const bool in_degrees = key(*this, kModelTypeKey) == kGeographicModel;
  const std::uint16_t code = key(*this, in_degrees ? kGeographicKey : kProjectedKey);
  const std::uint16_t unit = key(*this, kLinearUnitsKey);
  return Georeference{.transform = t,
                      .epsg = code < kUserDefined ? code : 0,
                      .in_degrees = in_degrees,
                      .metres_per_unit = unit == kFoot         ? 0.3048
                                         : unit == kSurveyFoot ? 1200.0 / 3937
                                                               : 1};
}

GeoTags GeoTags::describing(const RasterInfo& info) {
  GeoTags tags;
  if (const auto& place = info.georeference) {
    set_transform(tags, place->transform);
    if (place->epsg == 0 && !place->in_degrees) return tags;
    const auto code = place->epsg != 0 ? static_cast<std::uint16_t>(place->epsg) : kUserDefined;
    tags.keys = {1,
                 1,
                 0,
                 3,  // the version, and the number of keys
                 kModelTypeKey,
                 0,
                 1,
                 place->in_degrees ? kGeographicModel : kProjectedModel,  //
                 kRasterTypeKey,
                 0,
                 1,
                 kPixelIsArea,  //
                 place->in_degrees ? kGeographicKey : kProjectedKey,
                 0,
                 1,
                 code};
  } else if (const auto step = info.spacing) {
    const Affine& moved = info.in_source;
    set_transform(tags,
                  {moved.x * *step, *step, 0, 0 - moved.y * *step, 0, -moved.y_per_row * *step});
  }
  return tags;
}

GeoTags GeoTags::moved_to(const RasterInfo& info) const {
  GeoTags tags = *this;
  if (info.is_in_place()) return tags;
  if (info.georeference) {
    set_transform(tags, info.georeference->transform);
    return tags;
  }
  const Affine& moved = info.in_source;
  const double shift = anchor(tags);
  for (std::size_t i = 0; i + kTiepointLength <= tiepoints.size();
       i += kTiepointLength) {  // control points
    tags.tiepoints[i] -= moved.x;
    tags.tiepoints[i + 1] = (tiepoints[i + 1] + shift - moved.y) / moved.y_per_row - shift;
  }
  return tags;
}

}  // namespace talus::tiff
