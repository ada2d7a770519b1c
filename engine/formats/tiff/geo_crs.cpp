#include "formats/tiff/geo_crs.h"

#include <cmath>
#include "formats/tiff/projections.h"
#include "geo/units.h"

namespace talus::tiff {
namespace {

constexpr int kProjectedModel = 1;
constexpr int kGeographicModel = 2;
constexpr int kDegree = 9102;
constexpr int kSupplierDegree = 9122;
constexpr std::string_view kEsriPrefix = "ESRI PE String = ";

/// EPSG's codes for lengths.
constexpr std::array<std::pair<int, double>, 16> kLengths{{{9001, 1},
                                                           {9002, kFoot},
                                                           {9003, kSurveyFoot},
                                                           {9005, 0.3047972654},
                                                           {9014, 1.8288},
                                                           {9030, 1852},
                                                           {9031, 1.0000135965},
                                                           {9036, 1000},
                                                           {9037, 0.9143917962},
                                                           {9039, 0.201166195164},
                                                           {9040, 0.914398414616029},
                                                           {9042, 20.1167651215526},
                                                           {9084, 0.914398530744441},
                                                           {9095, 0.3048007491},
                                                           {1025, 0.001},
                                                           {1033, 0.01}}};

std::optional<double> length_of(int code) {
  const auto* found = std::ranges::find(kLengths, code, &std::pair<int, double>::first);
  return found == kLengths.end() ? std::nullopt : std::optional(found->second);
}

std::optional<double> linear_unit_in(const GeoKeys& keys) {
  if (keys.value(Key::linear_unit) != kUserDefined) return length_of(keys.code(Key::linear_unit));
  const double size = keys.number(Key::linear_unit_size).value_or(0);
  return std::isnormal(size) && size > 0 ? std::optional(size) : std::nullopt;
}

void set_linear_unit(GeoKeys& keys, double metres) {
  const auto* found = std::ranges::find_if(
      kLengths, [&](const auto& length) { return is_same_length(length.second, metres); });
  keys.set_code(Key::linear_unit, found == kLengths.end() ? 0 : found->first);
  if (found == kLengths.end()) keys.set_number(Key::linear_unit_size, metres);
}

std::optional<Datum> datum_in(const GeoKeys& keys) {
  const auto shift = keys.numbers(Key::to_wgs84);
  Datum datum{keys.code(Key::geographic_crs),
              keys.code(Key::datum),
              keys.code(Key::ellipsoid),
              keys.number(Key::semi_major_axis).value_or(0),
              keys.number(Key::inverse_flattening).value_or(0),
              keys.number(Key::prime_meridian).value_or(0),
              {shift.begin(), shift.end()}};
  const double major = datum.semi_major_axis;
  if (const double minor = keys.number(Key::semi_minor_axis).value_or(major);
      minor < major && datum.inverse_flattening == 0) {
    datum.inverse_flattening = major / (major - minor);
  }
  const bool is_stated =
      datum.geographic_code + datum.datum_code + datum.ellipsoid_code != 0 || major > 0;
  return is_stated ? std::optional(datum) : std::nullopt;
}

void set_datum(GeoKeys& keys, const Datum& datum) {
  keys.set_code(Key::geographic_crs, datum.geographic_code);
  keys.set_code(Key::angular_unit, kDegree);
  if (keys.code(Key::geographic_crs) != 0) return;
  keys.set_code(Key::datum, datum.datum_code);
  keys.set_code(Key::ellipsoid, datum.ellipsoid_code);
  keys.set_number(Key::semi_major_axis, datum.semi_major_axis);
  if (datum.inverse_flattening == 0) {
    keys.set_number(Key::semi_minor_axis, datum.semi_major_axis);
  } else {
    keys.set_number(Key::inverse_flattening, datum.inverse_flattening);
  }
  keys.set_number(Key::prime_meridian, datum.prime_meridian);
  if (!datum.to_wgs84.empty()) keys.values[Key::to_wgs84] = datum.to_wgs84;
}

/// A code, whose unit another key may replace.
Result<Crs> coded_crs(int code, std::optional<double> unit) {
  Crs crs = TRY(crs_of_code(code));
  if (!unit || crs.in_degrees || is_same_length(*unit, crs.metres_per_unit)) return crs;
  CrsParts parts = TRY(take_apart(crs.definition()));
  parts.metres_per_unit = *unit;
  return assemble(parts);
}

/// Nothing if the keys spell out no system.
Result<std::optional<CrsParts>> parts_in(const GeoKeys& keys) {
  const bool is_projected = keys.value(Key::model_type) != kGeographicModel &&
                            keys.value(Key::method) + keys.code(Key::conversion) != 0;
  const auto datum = datum_in(keys);
  if (!is_projected && (!datum || keys.value(Key::model_type) == kProjectedModel))
    return std::nullopt;
  CrsParts parts{.datum = datum.value_or(Datum{kEpsgWgs84}),
                 .metres_per_unit = linear_unit_in(keys).value_or(1)};
  const int angle = keys.code(Key::angular_unit);
  if (angle != 0 && angle != kDegree && angle != kSupplierDegree &&
      (is_projected || parts.datum.geographic_code == 0)) {
    return fail(Code::invalid_field_value,
                "the GeoTIFF keys spell out a system in the angular unit {}", angle);
  }
  if (is_projected) TRY(read_projection(keys, parts));
  return parts;
}

Result<GeoKeys> horizontal_keys(const Crs& crs) {
  GeoKeys keys;
  if (!crs.in_degrees && crs.metres_per_unit != 1) set_linear_unit(keys, crs.metres_per_unit);
  if (!crs.is_known() && !crs.in_degrees) return keys;
  const Key whole = crs.in_degrees ? Key::geographic_crs : Key::projected_crs;
  keys.set_code(Key::model_type, crs.in_degrees ? kGeographicModel : kProjectedModel);
  keys.set_code(whole, crs.epsg);
  if (keys.code(whole) != 0 || !crs.is_known()) return keys;

  const auto parts = take_apart(crs.definition());
  if (!parts && !is_unknown_crs(parts.error())) return Failure(parts.error());
  if (parts && (crs.in_degrees || write_projection(*parts, keys))) {
    set_datum(keys, parts->datum);
    if (!crs.in_degrees) set_linear_unit(keys, crs.metres_per_unit);
    return keys;
  }
  keys = {};
  keys.set_code(Key::model_type, kUserDefined);
  keys.values[Key::projected_citation] =
      std::string(kEsriPrefix) + TRY(wkt_of(crs.definition(), WktDialect::esri));
  return keys;
}

}  // namespace

Result<Crs> horizontal_crs_in(const GeoKeys& keys) {
  const bool in_degrees = keys.value(Key::model_type) == kGeographicModel;
  if (const int code = keys.code(Key::projected_crs); code != 0 && !in_degrees) {
    return coded_crs(code, linear_unit_in(keys));
  }
  const auto parts = parts_in(keys);
  const bool is_spelled_out =
      parts.value_or(std::nullopt) && keys.value(Key::model_type) != kUserDefined;
  if (const auto cited = keys.text(Key::projected_citation);
      !is_spelled_out && cited.starts_with(kEsriPrefix)) {
    return resolve_crs(cited.substr(kEsriPrefix.size()));
  }
  if (const auto own = TRY(parts)) return assemble(*own);
  return in_degrees ? Crs::degrees(0) : Crs{.metres_per_unit = linear_unit_in(keys).value_or(1)};
}

Result<Crs> vertical_crs_in(const GeoKeys& keys, Findings& findings) {
  const auto unit = length_of(keys.code(Key::vertical_unit));
  const int code = keys.code(Key::vertical_crs);
  Result<Crs> coded = code != 0 ? crs_of_code(code) : Crs();
  if (!coded && !is_unknown_crs(coded.error())) return coded;
  // GeoTIFF 1.0 had codes of its own for datums here, which are other things to EPSG.
  if (!coded || coded->is_known() || coded->vertical_epsg == 0)
    return Crs{.metres_per_height = unit.value_or(0)};
  if (unit && !is_same_length(*unit, coded->metres_per_height)) {
    findings.warn(
        fail(Code::inconsistent_field,
             "the vertical system EPSG:{} has the unit {}, which counts, but another key says {}; "
             "use --input-unit if that is right",
             code, Unit::of_length(coded->metres_per_height).name, Unit::of_length(*unit).name));
  }
  return coded;
}

Result<GeoKeys> keys_for(const Crs& crs) {
  GeoKeys keys = TRY(horizontal_keys(crs));
  if (keys.values.empty()) return keys;
  keys.set_code(Key::raster_type, kPixelIsArea);
  if (crs.vertical_epsg != 0) {
    keys.minor_revision = 1;  // GDAL shows a vertical system in no earlier version
    keys.set_code(Key::vertical_crs, crs.vertical_epsg);
  }
  return keys;
}

}  // namespace talus::tiff
