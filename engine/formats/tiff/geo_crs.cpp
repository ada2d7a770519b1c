#include "formats/tiff/geo_crs.h"

#include <fmt/ranges.h>

#include <cmath>

#include "formats/tiff/projections.h"
#include "geo/epsg.h"
#include "geo/units.h"

namespace talus::tiff {
namespace {

constexpr int kProjectedModel = 1;
constexpr int kGeographicModel = 2;
constexpr std::string_view kEsriPrefix = "ESRI PE String = ";

/// A unit by its code or its size. Nothing if the keys name none.
Result<std::optional<double>> unit_in(const GeoKeys& keys, Key code, Key size,
                                      Result<double> (*listed)(int), double per_size = 1) {
  if (keys.code(code) != 0) return TRY(listed(keys.code(code)));
  if (keys.value(code) == 0) return std::nullopt;
  const double stated = keys.number(size).value_or(0);
  if (std::isnormal(stated) && stated > 0) return stated * per_size;
  return fail(Code::invalid_field_value, "the GeoTIFF key {} names a unit of no stated size",
              static_cast<int>(code));
}

Result<std::optional<double>> linear_unit_in(const GeoKeys& keys) {
  return unit_in(keys, Key::linear_unit, Key::linear_unit_size, epsg::metres_in);
}

/// In degrees.
Result<double> angular_unit_in(const GeoKeys& keys, Key code = Key::angular_unit) {
  return TRY(unit_in(keys, code, Key::angular_unit_size, epsg::degrees_in, 1 / kRadiansPerDegree))
      .value_or(1);
}

Status set_linear_unit(GeoKeys& keys, double metres) {
  keys.set_code(Key::linear_unit, TRY(epsg::unit_of_length(metres)));
  if (keys.code(Key::linear_unit) == 0) keys.set_number(Key::linear_unit_size, metres);
  return {};
}

Result<std::optional<Datum>> datum_in(const GeoKeys& keys) {
  const auto shift = keys.numbers(Key::to_wgs84);
  const double metres =
      TRY(unit_in(keys, Key::ellipsoid_unit, Key::ellipsoid_unit_size, epsg::metres_in))
          .value_or(1);
  Datum datum{keys.code(Key::geographic_crs),
              keys.code(Key::datum),
              keys.code(Key::ellipsoid),
              keys.number(Key::semi_major_axis).value_or(0) * metres,
              keys.number(Key::inverse_flattening).value_or(0),
              keys.number(Key::prime_meridian).value_or(0),
              {shift.begin(), shift.end()}};
  if (const int code = keys.code(Key::prime_meridian_code); code != 0 && datum.geographic_code == 0)
    datum.prime_meridian = TRY(epsg::prime_meridian_of("meridian", code));
  const double major = datum.semi_major_axis;
  if (const double minor = keys.number(Key::semi_minor_axis).value_or(major / metres) * metres;
      minor < major && datum.inverse_flattening == 0) {
    datum.inverse_flattening = major / (major - minor);
  }
  const bool is_stated =
      datum.geographic_code + datum.datum_code + datum.ellipsoid_code != 0 || major > 0;
  return is_stated ? std::optional(datum) : std::nullopt;
}

void set_datum(GeoKeys& keys, const Datum& datum) {
  keys.set_code(Key::geographic_crs, datum.geographic_code);
  keys.set_code(Key::angular_unit, epsg::kDegree);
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

/// A code, whose unit or shift to WGS 84 other keys may replace.
Result<Crs> coded_crs(int code, const GeoKeys& keys) {
  Crs crs = TRY(crs_of_code(code));
  const bool has_unit = keys.code(Key::linear_unit) != 0 || keys.number(Key::linear_unit_size);
  const double unit = has_unit && !crs.in_degrees
                          ? TRY(linear_unit_in(keys)).value_or(crs.metres_per_unit)
                          : crs.metres_per_unit;
  const auto shift = keys.numbers(Key::to_wgs84);
  if (is_same_length(unit, crs.metres_per_unit) && shift.empty()) return crs;
  auto parts = take_apart(crs.definition());
  if (!parts && is_same_length(unit, crs.metres_per_unit)) return crs;
  if (!parts) return Failure(parts.error());
  parts->metres_per_unit = unit;
  parts->datum.to_wgs84.assign(shift.begin(), shift.end());
  return assemble(*parts);
}

/// Nothing if the keys spell out no system.
Result<std::optional<CrsParts>> parts_in(const GeoKeys& keys) {
  const bool is_projected = keys.value(Key::model_type) != kGeographicModel &&
                            keys.value(Key::method) + keys.code(Key::conversion) != 0;
  const auto datum = TRY(datum_in(keys));
  if (!is_projected && (!datum || keys.value(Key::model_type) == kProjectedModel))
    return std::nullopt;
  const double unit = is_projected ? TRY(linear_unit_in(keys)).value_or(1) : 1;
  CrsParts parts{.datum = datum.value_or(Datum{kEpsgWgs84}), .metres_per_unit = unit};
  const double angle = TRY(angular_unit_in(keys));
  const int code = parts.datum.geographic_code;
  const bool is_in_own_unit =
      !is_projected && code != 0 && is_same_length(angle * TRY(crs_of_code(code)).period, 360);
  if ((!is_same_length(angle, 1) && !is_in_own_unit) ||
      (keys.number(Key::azimuth) &&
       !is_same_length(TRY(angular_unit_in(keys, Key::azimuth_unit)), 1)))
    return fail(Code::invalid_field_value,
                "the GeoTIFF keys spell out a system in an angular unit other than the degree");
  if (is_projected) TRY(read_projection(keys, parts));
  return parts;
}

Result<GeoKeys> horizontal_keys(const Crs& crs) {
  GeoKeys keys;
  if (!crs.in_degrees && crs.metres_per_unit != 1) TRY(set_linear_unit(keys, crs.metres_per_unit));
  if (!crs.is_known() && !crs.in_degrees) return keys;
  const Key whole = crs.in_degrees ? Key::geographic_crs : Key::projected_crs;
  keys.set_code(Key::model_type, crs.in_degrees ? kGeographicModel : kProjectedModel);
  keys.set_code(whole, crs.epsg);
  if (keys.code(whole) != 0 || !crs.is_known()) return keys;

  const auto parts = take_apart(crs.definition());
  if (!parts && !is_unknown_crs(parts.error())) return Failure(parts.error());
  if (parts && (crs.in_degrees || write_projection(*parts, keys))) {
    set_datum(keys, parts->datum);
    if (!crs.in_degrees) TRY(set_linear_unit(keys, crs.metres_per_unit));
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
    return coded_crs(code, keys);
  }
  const auto parts = parts_in(keys);
  const bool is_spelled_out =
      parts.value_or(std::nullopt) && keys.value(Key::model_type) != kUserDefined;
  if (const auto cited = keys.text(Key::projected_citation);
      !is_spelled_out && cited.starts_with(kEsriPrefix)) {
    return resolve_crs(cited.substr(kEsriPrefix.size()));
  }
  if (const auto own = TRY(parts)) return assemble(*own);
  return in_degrees ? Crs::degrees(0)
                    : Crs{.metres_per_unit = TRY(linear_unit_in(keys)).value_or(1)};
}

void warn_of_unknown_keys(const GeoKeys& keys, Findings& findings) {
  // Besides the standard's, GDAL writes 3059 for its own use, and the epoch as 5120.
  constexpr std::array<std::array<int, 2>, 6> kKnown{
      {{1024, 1026}, {2048, 2062}, {3059, 3059}, {3072, 3096}, {4096, 4099}, {5120, 5120}}};
  std::vector<int> unknown;
  for (const auto& entry : keys.values) {
    const int id = static_cast<int>(entry.first);
    if (std::ranges::none_of(kKnown,
                             [id](const auto& run) { return run[0] <= id && id <= run[1]; }))
      unknown.push_back(id);
  }
  std::ranges::copy(keys.unreadable, std::back_inserter(unknown));
  if (unknown.empty()) return;
  findings.warn(fail(Code::inconsistent_field,
                     "Talus cannot read the GeoTIFF keys {}, and places the raster without them",
                     fmt::join(unknown, ", ")));
}

Result<Crs> vertical_crs_in(const GeoKeys& keys, Findings& findings) {
  std::optional<double> unit;
  if (const int listed = keys.code(Key::vertical_unit); listed != 0) {
    const auto metres = epsg::metres_in(listed);
    if (metres) {
      unit = *metres;
    } else {
      findings.warn(fail(Code::inconsistent_field,
                         "{}; use --input-unit if the heights are not in metres",
                         metres.error().message));
    }
  }
  constexpr int kOldWgs84Heights = 5030;
  const int stated = keys.code(Key::vertical_crs);
  const int code = stated == kOldWgs84Heights ? kEpsgWgs84Heights : stated;
  Result<Crs> coded = code != 0 ? crs_of_code(code) : Crs();
  if (!coded && !is_unknown_crs(coded.error())) return coded;
  // GeoTIFF 1.0 had codes of its own for datums here, which are other things to EPSG.
  if (!coded || coded->vertical_epsg == 0 || (coded->is_known() && coded->vertical_epsg != code))
    return Crs{.metres_per_height = unit.value_or(0)};
  if (coded->is_known()) return Crs{.vertical_epsg = code, .metres_per_height = unit.value_or(1)};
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
