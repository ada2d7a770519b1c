// Coordinate systems. The common ones are known here, and PROJ is asked about the others.
#pragma once

#include <numbers>
#include <string>

#include "core/result.h"

namespace talus {

inline constexpr int kEpsgWgs84 = 4326;
inline constexpr int kEpsgWgs84Heights = 4979;  ///< above its ellipsoid
inline constexpr int kEpsgWebMercator = 3857;
inline constexpr int kEpsgJgd2000 = 4612;
inline constexpr int kEpsgJgd2011 = 6668;
inline constexpr int kEpsgUtmNorth = 32600;  ///< plus the zone
inline constexpr int kEpsgUtmSouth = 32700;
inline constexpr int kUtmZones = 60;

inline constexpr double kEarthRadius = 6378137;
inline constexpr double kRadiansPerDegree = std::numbers::pi / 180;

struct Crs {
  int epsg = 0;
  std::string wkt;  ///< of a system that has no EPSG code
  bool in_degrees = false;
  double metres_per_unit = 1;  ///< in degrees, along a meridian
  double period = 0;           ///< see `period_of`
  std::string planet;          ///< its ellipsoid as PROJ spells it, unless it is the Earth

  // The vertical part, if there is one. See geo/vertical.h.
  int vertical_epsg = 0;
  double metres_per_height = 0;
  bool is_depth = false;  ///< its axis points down

  static Crs degrees(int epsg) {
    return {.epsg = epsg,
            .in_degrees = true,
            .metres_per_unit = kEarthRadius * kRadiansPerDegree,
            .period = 360};
  }

  void drop_vertical() {
    vertical_epsg = 0;
    metres_per_height = 0;
    is_depth = false;
  }

  [[nodiscard]] bool is_on_earth() const { return planet.empty(); }

  [[nodiscard]] bool is_known() const { return epsg != 0 || !wkt.empty(); }

  /// Of the horizontal part, for PROJ and for users. Empty if it is unknown.
  [[nodiscard]] std::string definition() const {
    return epsg != 0 ? "EPSG:" + std::to_string(epsg) : wkt;
  }

  friend bool operator==(const Crs&, const Crs&) = default;
};

/// Whether the two put every point in the same place. Their heights are not compared.
inline bool is_same_plane(const Crs& a, const Crs& b) { return a.epsg == b.epsg && a.wkt == b.wkt; }

/// How far x goes before it has been round the planet, or 0 if it does not repeat.
inline double period_of(const Crs& crs) {
  return crs.epsg == kEpsgWebMercator ? 2 * (std::numbers::pi * kEarthRadius) : crs.period;
}

/// For messages: a code as it is, and anything else by its name.
std::string name_of_system(std::string_view definition);

// These fail with INVALID_FIELD_VALUE for a system that PROJ does not know, and with IO_ERROR if
// PROJ is not there. Answers are remembered, so a corpus in one system asks once.

/// Takes what PROJ does: a code, WKT of any dialect, or a PROJ string. A system that equals one of
/// EPSG's gets its code.
Result<Crs> resolve_crs(std::string_view definition);
Result<Crs> crs_of_code(int epsg);

/// WGS 84, or plain degrees on another planet.
Result<Crs> degrees_on_planet_of(const Crs& crs);
/// The system in which to read --bounds, for data in `crs`. NAD83 lies within a few metres of
/// WGS 84, and to ask PROJ how many would take five times as long as a cut-out.
inline Result<Crs> degrees_for(const Crs& crs) {
  constexpr int kEpsgNad83 = 4269;
  return crs.epsg == kEpsgNad83 ? crs : degrees_on_planet_of(crs);
}

/// Whether the same coordinates mean the same ground in both, to within a metre.
Result<bool> places_agree(const Crs& a, const Crs& b);

enum class WktDialect : std::uint8_t { gdal, esri };

/// WKT 1 on one line, of a system or of a part of one, such as a datum.
Result<std::string> wkt_of(const std::string& definition, WktDialect dialect);

/// Whether an error means that the definition is at fault, rather than the machine.
inline bool is_unknown_crs(const Error& error) { return error.code == Code::invalid_field_value; }

}  // namespace talus
