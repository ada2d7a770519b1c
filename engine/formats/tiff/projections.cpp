#include "formats/tiff/projections.h"

namespace talus::tiff {
namespace {

/// GeoTIFF has up to four keys for one parameter, and each method has its kind. Writers mix them
/// up, so any is read.
enum class Origin : std::uint8_t { natural, false_origin, centre, pole };

struct Parameter {
  std::string_view name;  ///< in WKT 1
  std::string_view name_at_centre;
  std::array<Key, 4> by_origin;  ///< where there is none, the first

  [[nodiscard]] bool is_length() const { return name.starts_with("false_"); }
};

constexpr std::array<Parameter, 9> kParameters{{
    {"central_meridian",
     "longitude_of_center",
     {Key::natural_longitude, Key::origin_longitude, Key::centre_longitude, Key::pole_longitude}},
    {"latitude_of_origin",
     "latitude_of_center",
     {Key::natural_latitude, Key::origin_latitude, Key::centre_latitude}},
    {"false_easting", "", {Key::false_easting, Key::origin_easting, Key::none, Key::none}},
    {"false_northing", "", {Key::false_northing, Key::origin_northing, Key::none, Key::none}},
    {"scale_factor", "", {Key::natural_scale, Key::none, Key::centre_scale}},
    {"standard_parallel_1", "", {Key::first_parallel}},
    {"standard_parallel_2", "", {Key::second_parallel}},
    {"azimuth", "", {Key::azimuth}},
    {"rectified_grid_angle", "", {Key::grid_angle}},
}};

struct Method {
  int code;
  std::string_view name;
  Origin origin = Origin::natural;
  bool has_centre = false;  ///< in the names of its parameters
  bool has_scale = false;
};

constexpr std::array<Method, 28> kMethods{{
    {1, "Transverse_Mercator", Origin::natural, false, true},
    {3, "Hotine_Oblique_Mercator", Origin::centre, true, true},
    {9815, "Hotine_Oblique_Mercator_Azimuth_Center", Origin::centre, true, true},
    {4, "Laborde_Oblique_Mercator", Origin::centre, true, true},
    {7, "Mercator_1SP", Origin::natural, false, true},
    {7, "Mercator_2SP"},
    {8, "Lambert_Conformal_Conic_2SP", Origin::false_origin},
    {9, "Lambert_Conformal_Conic_1SP", Origin::natural, false, true},
    {10, "Lambert_Azimuthal_Equal_Area", Origin::centre, true},
    {11, "Albers_Conic_Equal_Area", Origin::natural, true},
    {12, "Azimuthal_Equidistant", Origin::centre, true},
    {13, "Equidistant_Conic", Origin::natural, true},
    {14, "Stereographic", Origin::centre, false, true},
    {15, "Polar_Stereographic", Origin::pole, false, true},
    {16, "Oblique_Stereographic", Origin::natural, false, true},
    {17, "Equirectangular", Origin::centre},
    {18, "Cassini_Soldner"},
    {19, "Gnomonic", Origin::centre},
    {20, "Miller_Cylindrical", Origin::centre, true},
    {21, "Orthographic", Origin::centre},
    {22, "Polyconic"},
    {23, "Robinson", Origin::centre, true},
    {24, "Sinusoidal", Origin::centre, true},
    {25, "VanDerGrinten", Origin::centre},
    {26, "New_Zealand_Map_Grid"},
    {27, "Transverse_Mercator_South_Orientated", Origin::natural, false, true},
    {28, "Cylindrical_Equal_Area"},
    {9812, "Hotine_Oblique_Mercator", Origin::centre, true, true},
}};

Key key_for(const Parameter& parameter, const Method& method) {
  // Stereographic has its origin at the centre, but not its scale.
  const bool is_natural = parameter.name == "scale_factor" && !method.has_centre;
  const Key key = parameter.by_origin.at(is_natural ? 0 : static_cast<std::size_t>(method.origin));
  return key != Key::none ? key : parameter.by_origin[0];
}

std::optional<double> value_of(const GeoKeys& keys, const Parameter& parameter,
                               const Method& method) {
  auto value = keys.number(key_for(parameter, method));
  for (const Key key : parameter.by_origin) value = value ? value : keys.number(key);
  if (!value && parameter.name == "false_easting") return keys.number(Key::centre_easting);
  if (!value && parameter.name == "false_northing") return keys.number(Key::centre_northing);
  return value;
}

/// A projection that EPSG lists apart from any datum, such as a UTM zone.
Status read_listed_conversion(int code, CrsParts& parts) {
  const CrsParts listed = TRY(take_apart(fmt::format(
      "urn:ogc:def:crs,crs:EPSG::4326,cs:EPSG::4400,coordinateOperation:EPSG::{}", code)));
  parts.method = listed.method;
  parts.parameters = listed.parameters;
  return {};
}

}  // namespace

Status read_projection(const GeoKeys& keys, CrsParts& parts) {
  const int code = keys.code(Key::method);
  if (const int listed = keys.code(Key::conversion); listed != 0 && code == 0) {
    return read_listed_conversion(listed, parts);
  }
  const auto* method = std::ranges::find(kMethods, code, &Method::code);
  if (method == kMethods.end()) {
    return fail(Code::invalid_field_value, "Talus does not read GeoTIFF's projection {}",
                keys.value(Key::method));
  }
  if (method->name == "Mercator_1SP" && keys.number(Key::first_parallel))
    method = std::next(method);
  parts.method = method->name;
  if (method->has_scale) parts.parameters["scale_factor"] = 1;
  for (const Parameter& parameter : kParameters) {
    const auto value = value_of(keys, parameter, *method);
    if (!value || (parameter.name == "scale_factor" && !method->has_scale)) continue;
    const bool at_centre = method->has_centre && !parameter.name_at_centre.empty();
    parts.parameters[std::string(at_centre ? parameter.name_at_centre : parameter.name)] =
        *value * (parameter.is_length() ? parts.metres_per_unit : 1);
  }
  return {};
}

bool write_projection(const CrsParts& parts, GeoKeys& keys) {
  const auto* method = std::ranges::find(kMethods, parts.method, &Method::name);
  if (method == kMethods.end()) return false;
  GeoKeys written = keys;
  written.set_code(Key::conversion, kUserDefined);
  written.set_code(Key::method, method->code);
  for (const auto& entry : parts.parameters) {
    const auto* parameter = std::ranges::find_if(kParameters, [&](const Parameter& known) {
      return known.name == entry.first || known.name_at_centre == entry.first;
    });
    if (parameter == kParameters.end()) return false;
    written.set_number(key_for(*parameter, *method),
                       entry.second / (parameter->is_length() ? parts.metres_per_unit : 1));
  }
  keys = std::move(written);
  return true;
}

}  // namespace talus::tiff
