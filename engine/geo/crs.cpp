#include "geo/crs.h"

#include <algorithm>
#include <map>
#include <mutex>

#include "core/text.h"
#include "geo/proj.h"
#include "geo/units.h"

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

int own_code(const Proj& proj, const PJ* object) {
  const char* authority = proj.proj_get_id_auth_name(object, 0);
  if (authority == nullptr || std::string_view(authority) != "EPSG") return 0;
  return parse_number<int>(proj.proj_get_id_code(object, 0)).value_or(0);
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
  if (const int claimed = own_code(proj, crs); claimed != 0) {
    const ProjObject listed = proj.create(fmt::format("EPSG:{}", claimed));
    if (listed && is_equivalent(proj, crs, listed.get())) return claimed;
  }
  int* confidences = nullptr;
  const std::unique_ptr<PJ_OBJ_LIST, decltype(proj.proj_list_destroy)> candidates(
      proj.proj_identify(proj.context(), crs, "EPSG", nullptr, &confidences),
      proj.proj_list_destroy);
  const std::unique_ptr<int[], decltype(proj.proj_int_list_destroy)> confidence(
      confidences, proj.proj_int_list_destroy);
  const int count = candidates ? proj.proj_list_get_count(candidates.get()) : 0;
  for (int index = 0; index < count && confidence[index] >= kLeastConfidence; ++index) {
    const ProjObject listed = proj.own(proj.proj_list_get(proj.context(), candidates.get(), index));
    if (is_equivalent(proj, crs, listed.get())) return own_code(proj, listed.get());
  }
  return 0;
}

/// In metres or radians.
double unit_of(const Proj& proj, const PJ* crs) {
  const ProjObject axes = proj.own(proj.proj_crs_get_coordinate_system(proj.context(), crs));
  double unit = 1;
  if (axes) {
    proj.proj_cs_get_axis_info(proj.context(), axes.get(), 0, nullptr, nullptr, nullptr, &unit,
                               nullptr, nullptr, nullptr);
  }
  return unit;
}

double radius_of(const Proj& proj, const PJ* crs) {
  const ProjObject ellipsoid = proj.own(proj.proj_get_ellipsoid(proj.context(), crs));
  double radius = kEarthRadius;
  if (ellipsoid) {
    proj.proj_ellipsoid_get_parameters(proj.context(), ellipsoid.get(), &radius, nullptr, nullptr,
                                       nullptr);
  }
  return radius;
}

std::optional<std::string> export_wkt(const Proj& proj, const PJ* object, PJ_WKT_TYPE type) {
  constexpr std::array<const char*, 2> kOptions{"MULTILINE=NO", nullptr};
  const char* text = proj.proj_as_wkt(proj.context(), object, type, kOptions.data());
  return text != nullptr ? std::optional<std::string>(text) : std::nullopt;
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
      crs.metres_per_height = unit_of(proj, plain);
      return true;
    case PJ_TYPE_ENGINEERING_CRS:  // a local grid, which has a unit but no place on the Earth
      crs.metres_per_unit = unit_of(proj, plain);
      return true;
    case PJ_TYPE_GEOGRAPHIC_2D_CRS:
    case PJ_TYPE_GEOGRAPHIC_3D_CRS:
      crs.in_degrees = true;
      crs.metres_per_unit = unit_of(proj, plain) * radius_of(proj, plain);
      break;
    case PJ_TYPE_PROJECTED_CRS: crs.metres_per_unit = unit_of(proj, plain); break;
    default: return false;
  }
  crs.epsg = code_of(proj, plain);
  if (const auto common = common_crs(crs.epsg)) crs.metres_per_unit = common->metres_per_unit;
  if (crs.epsg == 0) crs.wkt = export_wkt(proj, object, PJ_WKT2_2019).value_or("");
  return crs.is_known();
}

/// Calls `ask(const Proj&)`, unless the answer for this key is remembered.
template <class Answer, class Ask>
Result<Answer> remembered(const std::string& key, const Ask& ask) {
  constexpr std::size_t kMostAnswers = 1024;
  static std::mutex mutex;
  static std::map<std::string, Result<Answer>> answers;
  const std::lock_guard lock(mutex);
  if (const auto found = answers.find(key); found != answers.end()) return found->second;
  if (answers.size() == kMostAnswers) answers.clear();
  return answers[key] = ask(*TRY(Proj::open()));
}

}  // namespace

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

Result<std::string> wkt_of(const std::string& definition, WktDialect dialect) {
  const PJ_WKT_TYPE type = dialect == WktDialect::esri ? PJ_WKT1_ESRI : PJ_WKT1_GDAL;
  return remembered<std::string>(
      std::to_string(type) + definition, [&](const Proj& proj) -> Result<std::string> {
        const ProjObject object = proj.create(definition);
        if (!object) return unknown_system(definition);
        if (auto text = export_wkt(proj, object.get(), type)) return std::move(*text);
        return fail(Code::invalid_field_value, "the coordinate system has no form in WKT 1");
      });
}

}  // namespace talus
