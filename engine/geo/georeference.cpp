#include "geo/georeference.h"

#include <cmath>
#include <numbers>

#include "geo/tile_id.h"

namespace talus {

double Georeference::spacing(std::uint32_t width, std::uint32_t height) const {
  const double step = std::hypot(transform.x_per_row, transform.y_per_row);
  if (in_degrees) return step * kEarthRadius * std::numbers::pi / 180;
  if (epsg != kEpsgWebMercator) return step * metres_per_unit;
  // Mercator stretches the ground by 1 / cos(latitude), which is cosh(y / radius).
  return step / std::cosh(transform.from(width / 2.0, height / 2.0).y / kEarthRadius);
}

}  // namespace talus
