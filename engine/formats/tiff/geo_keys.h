// GeoTIFF's keys: a small directory of its own, spread over three tags.
#pragma once

#include <map>
#include <variant>
#include <vector>

#include "formats/tiff/file.h"

namespace talus::tiff {

enum class Key : std::uint16_t {
  none = 0,
  model_type = 1024,
  raster_type = 1025,
  geographic_crs = 2048,
  datum = 2050,
  prime_meridian_code = 2051,
  ellipsoid_unit = 2052,
  ellipsoid_unit_size = 2053,
  angular_unit = 2054,
  angular_unit_size = 2055,
  ellipsoid = 2056,
  semi_major_axis = 2057,
  semi_minor_axis = 2058,
  inverse_flattening = 2059,
  azimuth_unit = 2060,
  prime_meridian = 2061,
  to_wgs84 = 2062,
  projected_crs = 3072,
  projected_citation = 3073,
  conversion = 3074,
  method = 3075,
  linear_unit = 3076,
  linear_unit_size = 3077,
  first_parallel = 3078,
  second_parallel = 3079,
  natural_longitude = 3080,
  natural_latitude = 3081,
  false_easting = 3082,
  false_northing = 3083,
  origin_longitude = 3084,
  origin_latitude = 3085,
  origin_easting = 3086,
  origin_northing = 3087,
  centre_longitude = 3088,
  centre_latitude = 3089,
  centre_easting = 3090,
  centre_northing = 3091,
  natural_scale = 3092,
  centre_scale = 3093,
  azimuth = 3094,
  pole_longitude = 3095,
  grid_angle = 3096,
  vertical_crs = 4096,
  vertical_unit = 4099,
  epoch = 5120,
};

/// In place of a code, when other keys spell the thing out.
inline constexpr std::uint16_t kUserDefined = 32767;
inline constexpr std::uint16_t kPixelIsArea = 1;
inline constexpr std::uint16_t kPixelIsPoint = 2;

struct GeoKeys {
  static constexpr std::array<std::uint32_t, 3> kTags{34735, 34736, 34737};

  std::uint16_t minor_revision = 0;  ///< 1 for GeoTIFF 1.1
  std::map<Key, std::variant<std::uint16_t, std::vector<double>, std::string>> values;

  std::vector<int> unreadable;  ///< the keys whose values lie nowhere

  static GeoKeys read(const File& file);
  void write(File& file) const;

  /// 0 if the key is absent.
  [[nodiscard]] std::uint16_t value(Key key) const;
  /// An EPSG code. 0 if the key is absent or user-defined.
  [[nodiscard]] int code(Key key) const { return value(key) < kUserDefined ? value(key) : 0; }
  [[nodiscard]] std::span<const double> numbers(Key key) const;
  [[nodiscard]] std::optional<double> number(Key key) const;
  [[nodiscard]] std::string_view text(Key key) const;

  /// A code that does not fit a key becomes "user-defined", as does 0.
  void set_code(Key key, int code) {
    values[key] = code > 0 && code < kUserDefined ? static_cast<std::uint16_t>(code) : kUserDefined;
  }
  void set_number(Key key, double number) { values[key] = std::vector{number}; }
};

}  // namespace talus::tiff
