#include "geo/crs.h"

#include <algorithm>
#include <cmath>

#include "core/text.h"
#include "geo/proj.h"

namespace talus {
namespace {

/// The systems that most terrain comes in, so that it needs no PROJ.
std::optional<Crs> common_crs(int code) {
  constexpr std::array kInDegrees{kEpsgWgs84, kEpsgJgd2011, kEpsgJgd2000, 4258, 4269};
  constexpr std::array<std::array<int, 2>, 5> kInMetres{
      {{kEpsgWebMercator, kEpsgWebMercator},
       {kEpsgUtmNorth + 1, kEpsgUtmNorth + kUtmZones},
       {kEpsgUtmSouth + 1, kEpsgUtmSouth + kUtmZones},
       {25828, 25837},    // UTM on ETRS89
       {26901, 26923}}};  // and on NAD83
  if (std::ranges::count(kInDegrees, code) > 0) return Crs::degrees(code);
  const auto holds_code = [&](const auto& run) { return run[0] <= code && code <= run[1]; };
  return std::ranges::any_of(kInMetres, holds_code) ? std::optional(Crs{.epsg = code})
                                                    : std::nullopt;
}

Failure unknown_system(std::string_view definition) {
  constexpr std::size_t kMostShown = 60;
  return fail(Code::invalid_field_value, R"(PROJ knows no coordinate system "{}{}")",
              printable(definition.substr(0, kMostShown)),
              definition.size() > kMostShown ? "..." : "");
}

/// Whether the two differ in no more than names and the order of their axes.
bool is_equivalent(const Proj& proj, const PJ* a, const PJ* b) {
  const auto is_same = [&](const PJ* first, const PJ* second) {
    return first != nullptr && second != nullptr &&
           proj.proj_is_equivalent_to(first, second,
                                      PJ_COMP_EQUIVALENT_EXCEPT_AXIS_ORDER_GEOGCRS) != 0;
  };
  const auto east_first = [&](const PJ* crs) {
    return proj.own(proj.proj_normalize_for_visualization(proj.context(), crs));
  };
  return is_same(a, b) || is_same(east_first(a).get(), east_first(b).get());
}

/// A code that a definition claims is not believed: the numbers beside it may have been edited.
int code_of(const Proj& proj, const PJ* crs) {
  constexpr int kLeastConfidence = 50;
  if (const int claimed = proj.code_in(crs); claimed != 0) {
    const ProjObject listed = proj.create(fmt::format("EPSG:{}", claimed));
    if (listed && is_equivalent(proj, crs, listed.get())) return claimed;
  }
  int* confidences = nullptr;
  const ProjList candidates(proj.proj_identify(proj.context(), crs, "EPSG", nullptr, &confidences),
                            proj.proj_list_destroy);
  const std::unique_ptr<int[], decltype(proj.proj_int_list_destroy)> confidence(
      confidences, proj.proj_int_list_destroy);
  const int count = candidates ? proj.proj_list_get_count(candidates.get()) : 0;
  for (int index = 0; index < count && confidence[index] >= kLeastConfidence; ++index) {
    const ProjObject listed = proj.own(proj.proj_list_get(proj.context(), candidates.get(), index));
    if (is_equivalent(proj, crs, listed.get())) return proj.code_in(listed.get());
  }
  return 0;
}

/// In metres or radians.
double unit_of(const Proj& proj, const PJ* crs, int axis = 0) {
  const ProjObject axes = proj.own(proj.proj_crs_get_coordinate_system(proj.context(), crs));
  double unit = 1;
  if (axes) {
    proj.proj_cs_get_axis_info(proj.context(), axes.get(), axis, nullptr, nullptr, nullptr, &unit,
                               nullptr, nullptr, nullptr);
  }
  return unit;
}

/// Of a cylindrical projection, whose x is the longitude at some scale. Else 0.
double period_of_projection(const Proj& proj, const PJ* crs) {
  const ProjObject conversion = proj.own(proj.proj_crs_get_coordoperation(proj.context(), crs));
  const char* name = nullptr;
  if (conversion)
    proj.proj_coordoperation_get_method_info(proj.context(), conversion.get(), &name, nullptr,
                                             nullptr);
  const std::string_view method = name != nullptr ? name : "";
  if (method.find("Cylindrical") == std::string_view::npos && !method.starts_with("Mercator") &&
      !method.starts_with("Popular Visualisation") && !method.starts_with("Gall"))
    return 0;
  const ProjObject base = proj.own(proj.proj_crs_get_geodetic_crs(proj.context(), crs));
  const ProjObject projection = proj.operation(base.get(), crs);
  if (!projection) return 0;
  const double quarter = std::numbers::pi / 2 / unit_of(proj, base.get());
  const auto x_at = [&](double longitude) {
    return proj.proj_trans(projection.get(), PJ_FWD, {.v = {longitude, 0, 0, 0}}).v[0];
  };
  // The cut lies in one of the two quarters at most.
  const double period =
      4 * std::min(std::abs(x_at(quarter) - x_at(0)), std::abs(x_at(0) - x_at(-quarter)));
  return std::isfinite(period) ? period : 0;
}

/// Tries the middle of the area of use, or points all over the Earth if none is stated.
bool agree(const Proj& proj, const PJ* a, const PJ* b) {
  if (a == nullptr) return false;
  const ProjObject hub = proj.create(Crs::degrees(kEpsgWgs84).definition());
  const ProjObject to_a = proj.operation(hub.get(), a);
  const ProjObject to_b = proj.operation(hub.get(), b);
  if (!to_a || !to_b) return is_equivalent(proj, a, b);
  const auto agree_at = [&](double longitude, double latitude) {
    const PJ_COORD point{.v = {longitude, latitude, 0, HUGE_VAL}};
    const PJ_COORD in_a = proj.proj_trans(to_a.get(), PJ_FWD, point);
    const PJ_COORD in_b = proj.proj_trans(to_b.get(), PJ_FWD, point);
    if (std::isinf(in_a.v[0]) && std::isinf(in_b.v[0])) return true;
    const PJ_COORD by_a = proj.proj_trans(to_a.get(), PJ_INV, in_a);
    const PJ_COORD by_b = proj.proj_trans(to_a.get(), PJ_INV, in_b);
    constexpr double kMetre = 1 / (kEarthRadius * kRadiansPerDegree);
    const bool is_off_the_map =
        std::isfinite(in_a.v[0]) && !(std::abs(by_a.v[1] - latitude) < kMetre);
    return is_off_the_map || std::hypot(by_a.v[0] - by_b.v[0], by_a.v[1] - by_b.v[1]) < kMetre;
  };
  if (const Bounds area = proj.area_of_use(a); area.east - area.west < 360)
    return agree_at((area.west + area.east) / 2, (area.south + area.north) / 2);
  for (int longitude = -170; longitude < 180; longitude += 30) {
    for (int latitude = -70; latitude < 90; latitude += 30) {
      if (!agree_at(longitude, latitude)) return false;
    }
  }
  return true;
}

void take_in_planet(const Proj& proj, const PJ* plain, Crs& crs) {
  const auto [semi_major, semi_minor] = proj.ellipsoid_of(plain);
  crs.metres_per_unit = unit_of(proj, plain);
  crs.period = crs.in_degrees ? std::round(2e3 * std::numbers::pi / crs.metres_per_unit) / 1e3
                              : period_of_projection(proj, plain);
  if (crs.in_degrees) crs.metres_per_unit *= semi_major;
  if (std::abs(semi_major / kEarthRadius - 1) > 0.02)
    crs.planet = fmt::format("+a={} +b={}", semi_major, semi_minor);
}

std::optional<std::string> export_wkt(const Proj& proj, const PJ* object, PJ_WKT_TYPE type) {
  constexpr std::array<const char*, 2> kOptions{"MULTILINE=NO", nullptr};
  const char* text = proj.proj_as_wkt(proj.context(), object, type, kOptions.data());
  return text != nullptr ? std::optional<std::string>(text) : std::nullopt;
}

/// The vertical system of the global geoid whose grid a definition names, as +geoidgrids does, or
/// 0.
int geoid_named_in(std::string_view definition) {
  const std::string text = to_lower(definition);
  const auto has = [&](std::string_view grid) { return text.find(grid) != std::string::npos; };
  return has("egm96_15") ? 5773 : has("egm08_25") ? 3855 : 0;
}

/// Adds what `object` says to `crs`. False if it is no system that a raster can lie in.
bool take_in(const Proj& proj, const PJ* object, Crs& crs) {
  const auto is_bound = proj.proj_get_type(object) == PJ_TYPE_BOUND_CRS;  // it has a TOWGS84
  const ProjObject base =
      proj.own(is_bound ? proj.proj_get_source_crs(proj.context(), object) : nullptr);
  const PJ* plain = is_bound ? base.get() : object;
  switch (proj.proj_get_type(plain)) {
    case PJ_TYPE_COMPOUND_CRS:
      return std::ranges::all_of(std::array{0, 1}, [&](int index) {
        const ProjObject part = proj.own(proj.proj_crs_get_sub_crs(proj.context(), plain, index));
        return part && take_in(proj, part.get(), crs);
      });
    case PJ_TYPE_VERTICAL_CRS:
      crs.vertical_epsg = code_of(proj, plain);
      if (crs.vertical_epsg == 0 && unit_of(proj, plain) == 1)
        crs.vertical_epsg = geoid_named_in(export_wkt(proj, object, PJ_WKT2_2019).value_or(""));
      crs.metres_per_height = unit_of(proj, plain);
      crs.is_depth = proj.points_down(plain);
      return true;
    case PJ_TYPE_ENGINEERING_CRS:  // a local grid, which has a unit but no place on the Earth
      crs.metres_per_unit = unit_of(proj, plain);
      return true;
    case PJ_TYPE_GEOGRAPHIC_2D_CRS:
    case PJ_TYPE_GEOGRAPHIC_3D_CRS: crs.in_degrees = true; break;
    case PJ_TYPE_PROJECTED_CRS: break;
    default: return false;
  }
  if (const ProjObject axes = proj.own(proj.proj_crs_get_coordinate_system(proj.context(), plain));
      axes && proj.proj_cs_get_axis_count(proj.context(), axes.get()) == 3) {
    const ProjObject globe = proj.own(proj.proj_crs_get_geodetic_crs(proj.context(), plain));
    const int code = globe ? code_of(proj, globe.get()) : 0;
    crs.vertical_epsg = code != 0 ? code : kEpsgWgs84Heights;
    crs.metres_per_height = unit_of(proj, plain, 2);
    const ProjObject plane = proj.own(proj.proj_crs_demote_to_2D(proj.context(), nullptr, object));
    return plane && proj.proj_is_equivalent_to(plane.get(), object, PJ_COMP_STRICT) == 0 &&
           take_in(proj, plane.get(), crs);
  }
  take_in_planet(proj, plain, crs);
  crs.epsg = code_of(proj, plain);
  // Older programs add the usual shift to every system. Only another one makes it a system apart.
  if (is_bound && crs.epsg != 0 && !agree(proj, proj.create(crs.definition()).get(), object))
    crs.epsg = 0;
  if (const auto common = common_crs(crs.epsg)) {
    crs.metres_per_unit = common->metres_per_unit;
    crs.period = common->period;
  }
  if (crs.epsg == 0) crs.wkt = export_wkt(proj, object, PJ_WKT2_2019).value_or("");
  return crs.is_known();
}

}  // namespace

std::string name_of_system(std::string_view definition) {
  const auto parts = split(definition, '"');
  if (parts.size() < 3) return printable(definition);
  return parts[1] == "unknown" || parts[1] == "unnamed" ? "a system without a name"
                                                        : printable(parts[1]);
}

Result<Crs> resolve_crs(std::string_view definition) {
  std::string text(trim(definition));
  if (to_upper(text).starts_with("EPSG:")) {
    const auto common = common_crs(parse_number<int>(text.substr(5)).value_or(0));
    if (common) return *common;
  }
  // PROJ would take any other word for a part of some system's name, and pick one.
  const bool is_definition = text.find_first_of(":[=") != std::string::npos;
  if (!is_definition && parse_number<int>(text)) return resolve_crs("EPSG:" + text);
  if (equals_any_case(text, "WGS84")) return Crs::degrees(kEpsgWgs84);
  if (!is_definition || text.find('\0') != std::string::npos) return unknown_system(definition);
  if (text.find('[') == std::string::npos && text.find("proj=") != std::string::npos) {
    text += " +type=crs";
  }
  return remembered<Crs>(text, [&](const Proj& proj) -> Result<Crs> {
    const ProjObject object = proj.create(text);
    Crs crs;
    if (!object || !take_in(proj, object.get(), crs)) return unknown_system(definition);
    return crs;
  });
}

Result<Crs> crs_of_code(int epsg) {
  const auto common = common_crs(epsg);
  return common ? *common : resolve_crs(fmt::format("EPSG:{}", epsg));
}

Result<Crs> degrees_on_planet_of(const Crs& crs) {
  return crs.is_on_earth() ? Crs::degrees(kEpsgWgs84) : resolve_crs("+proj=longlat " + crs.planet);
}

Result<bool> places_agree(const Crs& a, const Crs& b) {
  if (is_same_plane(a, b) || !a.is_known() || !b.is_known()) return is_same_plane(a, b);
  return remembered<bool>(a.definition() + '\n' + b.definition(), [&](const Proj& proj) {
    const ProjObject first = proj.create(a.definition());
    const ProjObject second = proj.create(b.definition());
    return first && second && agree(proj, first.get(), second.get());
  });
}

Result<std::string> wkt_of(const std::string& definition, WktDialect dialect) {
  // ESRI's dialect would drop a shift to WGS 84.
  const bool is_esri = dialect == WktDialect::esri && !definition.starts_with("BOUNDCRS");
  const PJ_WKT_TYPE type = is_esri ? PJ_WKT1_ESRI : PJ_WKT1_GDAL;
  return remembered<std::string>(
      std::to_string(type) + definition, [&](const Proj& proj) -> Result<std::string> {
        const ProjObject object = proj.create(definition);
        if (!object) return unknown_system(definition);
        if (auto text = export_wkt(proj, object.get(), type)) return std::move(*text);
        return fail(Code::invalid_field_value, "the coordinate system has no form in WKT 1");
      });
}

}  // namespace talus
