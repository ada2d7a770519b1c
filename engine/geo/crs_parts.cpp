#include "geo/crs_parts.h"

#include <fmt/format.h>
#include <fmt/ranges.h>
#include <algorithm>

#include "core/text.h"
#include "geo/epsg.h"
#include "geo/units.h"

namespace talus {
namespace {

/// KEYWORD["name",1,2,CHILD[...]], as PROJ writes it.
struct WktNode {
  std::string_view text;
  std::string_view keyword;
  std::vector<WktNode> items;  ///< a plain value has only its text

  static WktNode take(std::string_view& rest) {
    const std::string_view start = rest;
    const auto skip_to = [&](std::size_t at) { rest.remove_prefix(std::min(at, rest.size())); };
    while (rest.starts_with('"')) skip_to(std::min(rest.find('"', 1), rest.size()) + 1);
    skip_to(rest.find_first_of("[],"));
    WktNode node{.keyword = start.substr(0, start.size() - rest.size())};
    for (bool more = rest.starts_with('['); more; more = rest.starts_with(',')) {
      skip_to(1);
      node.items.push_back(take(rest));
    }
    if (!node.items.empty()) skip_to(1);
    node.text = start.substr(0, start.size() - rest.size());
    return node;
  }

  /// An empty node if there is none.
  const WktNode& operator[](std::string_view child) const {
    static const WktNode none;
    const auto found = std::ranges::find(items, child, &WktNode::keyword);
    return found == items.end() ? none : *found;
  }

  [[nodiscard]] std::string_view word(std::size_t index) const {
    const std::string_view quoted = index < items.size() ? items[index].text : "";
    return quoted.size() > 1 && quoted.starts_with('"') ? quoted.substr(1, quoted.size() - 2)
                                                        : quoted;
  }

  [[nodiscard]] double number(std::size_t index) const {
    return parse_number<double>(word(index)).value_or(0);
  }

  [[nodiscard]] int code() const {
    const WktNode& authority = (*this)["AUTHORITY"];
    return authority.word(0) == "EPSG" ? static_cast<int>(authority.number(1)) : 0;
  }
};

bool is_length(std::string_view parameter) { return parameter.starts_with("false_"); }

Result<std::string> listed_wkt(std::string_view kind, int code) {
  return wkt_of(fmt::format("urn:ogc:def:{}:EPSG::{}", kind, code), WktDialect::gdal);
}

Result<std::string> geographic_wkt(const Datum& datum) {
  std::string text;
  if (datum.geographic_code != 0) {
    text = TRY(listed_wkt("crs", datum.geographic_code));
  } else {
    std::string frame;
    double meridian = datum.prime_meridian;
    if (datum.datum_code != 0) {
      frame = TRY(listed_wkt("datum", datum.datum_code));
      if (meridian == 0) meridian = TRY(epsg::prime_meridian_of("datum", datum.datum_code));
    } else {
      frame = fmt::format(R"(DATUM["unnamed",{}])",
                          datum.ellipsoid_code != 0
                              ? TRY(listed_wkt("ellipsoid", datum.ellipsoid_code))
                              : fmt::format(R"(SPHEROID["unnamed",{},{}])", datum.semi_major_axis,
                                            datum.inverse_flattening));
    }
    text = fmt::format(R"(GEOGCS["unnamed",{},PRIMEM["{}",{}],UNIT["degree",0.0174532925199433]])",
                       frame, meridian == 0 ? "Greenwich" : "unnamed", meridian);
  }
  if (datum.to_wgs84.empty()) return text;
  std::string_view rest = text;
  const std::string ellipsoid(WktNode::take(rest)["DATUM"]["SPHEROID"].text);
  return text.insert(text.find(ellipsoid) + ellipsoid.size(),
                     fmt::format(",TOWGS84[{}]", fmt::join(datum.to_wgs84, ",")));
}

Result<Datum> datum_of(const WktNode& geographic) {
  const WktNode& frame = geographic["DATUM"];
  const WktNode& ellipsoid = frame["SPHEROID"];
  Datum datum{.geographic_code = TRY(resolve_crs(geographic.text)).epsg,
              .datum_code = frame.code(),
              .ellipsoid_code = ellipsoid.code(),
              .semi_major_axis = ellipsoid.number(1),
              .inverse_flattening = ellipsoid.number(2),
              .prime_meridian = geographic["PRIMEM"].number(1)};
  const WktNode& shift = frame["TOWGS84"];
  for (std::size_t i = 0; i < shift.items.size(); ++i) datum.to_wgs84.push_back(shift.number(i));
  // GDAL drops the shift of a datum that has a code.
  if (!datum.to_wgs84.empty()) datum.geographic_code = datum.datum_code = 0;
  return datum;
}

}  // namespace

std::optional<Datum> Datum::named(std::string_view name) {
  static const std::map<std::string_view, int> codes{{"wgs84", 4326},
                                                     {"wgs72", 4322},
                                                     {"nad83", 4269},
                                                     {"northamerica1983", 4269},
                                                     {"nad27", 4267},
                                                     {"northamerica1927", 4267},
                                                     {"eur", 4230},
                                                     {"ed50", 4230},
                                                     {"european1950", 4230},
                                                     {"etrs89", 4258},
                                                     {"gda94", 4283},
                                                     {"geocentricdatumofaustralia1994", 4283},
                                                     {"australiangeodetic1984", 4203},
                                                     {"sad69/brazil", 4618},
                                                     {"ordnancesurveyofgreatbritain'36", 4277}};
  std::string plain = to_lower(name);
  std::erase_if(plain, [](char c) { return c == ' ' || c == '-' || c == '_'; });
  const auto found = codes.find(plain);
  return found == codes.end() ? std::nullopt : std::optional(Datum{found->second});
}

CrsParts CrsParts::utm(Datum datum, int zone, bool is_south) {
  return {.datum = std::move(datum),
          .method = "Transverse_Mercator",
          .parameters = {{"latitude_of_origin", 0},
                         {"central_meridian", 6.0 * zone - 183},
                         {"scale_factor", 0.9996},
                         {"false_easting", 500'000},
                         {"false_northing", is_south ? 10'000'000 : 0}}};
}

Result<Crs> assemble(const CrsParts& parts) {
  if (parts.method.empty() && parts.datum.geographic_code != 0 && parts.datum.to_wgs84.empty()) {
    return crs_of_code(parts.datum.geographic_code);
  }
  std::string text = TRY(geographic_wkt(parts.datum));
  if (parts.method.empty()) return resolve_crs(text);
  if (const int code = parts.datum.geographic_code;
      code != 0 && TRY(crs_of_code(code)).period != 360)
    return fail(Code::invalid_field_value,
                "a projection is spelled out on a system that is not in degrees");
  text = fmt::format(R"(PROJCS["unnamed",{},PROJECTION["{}"])", text, parts.method);
  for (const auto& [name, value] : parts.parameters) {
    text += fmt::format(R"(,PARAMETER["{}",{}])", name,
                        is_length(name) ? value / parts.metres_per_unit : value);
  }
  return resolve_crs(fmt::format(R"({},UNIT["{}",{}]])", text,
                                 Unit::of_length(parts.metres_per_unit).name,
                                 parts.metres_per_unit));
}

Result<CrsParts> take_apart(const std::string& definition) {
  const std::string text = TRY(wkt_of(definition, WktDialect::gdal));
  std::string_view rest = text;
  const WktNode root = WktNode::take(rest);
  const WktNode& geographic = root.keyword == "GEOGCS" ? root : root["GEOGCS"];
  if (!is_same_length(geographic["UNIT"].number(1), kRadiansPerDegree) ||
      !root["EXTENSION"].items.empty() || !geographic["DATUM"]["EXTENSION"].items.empty()) {
    return fail(Code::invalid_field_value, "the coordinate system cannot be spelled out");
  }
  CrsParts parts{.datum = TRY(datum_of(geographic)),
                 .method = std::string(root["PROJECTION"].word(0))};
  if (parts.method.empty()) return parts;
  parts.metres_per_unit = root["UNIT"].number(1);
  for (const WktNode& item : root.items) {
    if (item.keyword != "PARAMETER") continue;
    parts.parameters[std::string(item.word(0))] =
        item.number(1) * (is_length(item.word(0)) ? parts.metres_per_unit : 1);
  }
  return parts;
}

}  // namespace talus
