#include "geo/epsg.h"

#include <algorithm>
#include <span>

#include "core/text.h"
#include "geo/crs.h"
#include "geo/proj.h"
#include "geo/units.h"

namespace talus::epsg {
namespace {

/// Each code with its size in metres or radians.
using Units = std::map<int, double>;

/// Nearly all files have one of these, and then need no PROJ.
const Units& usual_lengths() {
  static const Units units{{9001, 1}, {9002, kFoot}, {9003, kSurveyFoot}};
  return units;
}

Result<Units> listed_units(const char* category) {
  return remembered<Units>(category, [&](const Proj& proj) {
    int count = 0;
    const std::unique_ptr<PROJ_UNIT_INFO*, decltype(proj.proj_unit_list_destroy)> list(
        proj.proj_get_units_from_database(proj.context(), "EPSG", category, 1, &count),
        proj.proj_unit_list_destroy);
    Units units;
    for (const PROJ_UNIT_INFO* unit : std::span(list.get(), count)) {
      if (unit->conv_factor > 0)
        units[parse_number<int>(unit->code).value_or(0)] = unit->conv_factor;
    }
    return units;
  });
}

Result<double> size_of_unit(const char* category, int code) {
  const Units units = TRY(listed_units(category));
  if (units.contains(code)) return units.at(code);
  return fail(Code::invalid_field_value, "PROJ knows no {} unit {}", category, code);
}

int code_with_size(const Units& units, double size) {
  const auto found = std::ranges::find_if(
      units, [&](const auto& unit) { return is_same_length(unit.second, size); });
  return found == units.end() ? 0 : found->first;
}

}  // namespace

Result<double> metres_in(int unit) {
  return usual_lengths().contains(unit) ? usual_lengths().at(unit) : size_of_unit("linear", unit);
}

Result<double> degrees_in(int unit) {
  constexpr int kSupplierDegree = 9122;
  if (unit == kDegree || unit == kSupplierDegree) return 1;
  return TRY(size_of_unit("angular", unit)) / kRadiansPerDegree;
}

Result<int> unit_of_length(double metres) {
  if (const int code = code_with_size(usual_lengths(), metres); code != 0) return code;
  return code_with_size(TRY(listed_units("linear")), metres);
}

Result<double> prime_meridian_of(std::string_view kind, int code) {
  const std::string name = fmt::format("urn:ogc:def:{}:EPSG::{}", kind, code);
  return remembered<double>(name, [&](const Proj& proj) -> Result<double> {
    ProjObject object = proj.create(name);
    if (object && kind == "datum")
      object = proj.own(proj.proj_get_prime_meridian(proj.context(), object.get()));
    double longitude = 0;
    double radians = 0;
    if (!object || proj.proj_prime_meridian_get_parameters(proj.context(), object.get(), &longitude,
                                                           &radians, nullptr) == 0)
      return fail(Code::invalid_field_value, "PROJ knows no {} {}", kind, code);
    return longitude * radians / kRadiansPerDegree;
  });
}

}  // namespace talus::epsg
