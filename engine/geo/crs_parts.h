// A coordinate system spelled out, as GeoTIFF keys and older headers do for one that has no code.
// It goes to PROJ and comes back as WKT 1, whose names the method and the parameters have.
#pragma once

#include <map>
#include <vector>

#include "geo/crs.h"

namespace talus {

/// The first code that is not 0 counts, and else the numbers.
struct Datum {
  int geographic_code = 0;
  int datum_code = 0;
  int ellipsoid_code = 0;
  double semi_major_axis = 0;
  double inverse_flattening = 0;  ///< 0 for a sphere
  double prime_meridian = 0;      ///< in degrees
  std::vector<double> to_wgs84;

  /// The datum that ENVI or ArcInfo mean by this name, such as "North America 1983" or "NAD83".
  static std::optional<Datum> named(std::string_view name);
};

struct CrsParts {
  Datum datum;
  std::string method;  ///< empty for a system in degrees
  /// In degrees, and the false easting and northing in metres.
  std::map<std::string, double> parameters;
  double metres_per_unit = 1;

  static CrsParts utm(Datum datum, int zone, bool is_south);
};

Result<Crs> assemble(const CrsParts& parts);

/// Fails with INVALID_FIELD_VALUE for a system that parts cannot express.
Result<CrsParts> take_apart(const std::string& definition);

}  // namespace talus
