#include "geo/spacing.h"

namespace talus {

Spacing spacing_of(const Affine& geotransform, const Crs& crs, std::uint32_t width,
                   std::uint32_t height) {
  const double middle = geotransform.from(width / 2.0, height / 2.0).y;
  // Meridians draw together by cos(latitude). Mercator stretches both ways by its inverse.
  const double across = crs.in_degrees ? std::abs(std::cos(middle * kRadiansPerDegree)) : 1;
  const double stretch = crs.epsg == kEpsgWebMercator ? std::cosh(middle / kEarthRadius) : 1;
  const auto metres = [&](double x, double y) {
    return std::hypot(x * across, y) * crs.metres_per_unit / stretch;
  };
  return {metres(geotransform.x_per_column, geotransform.y_per_column),
          metres(geotransform.x_per_row, geotransform.y_per_row)};
}

bool looks_like_degrees(const Affine& geotransform, std::uint32_t width, std::uint32_t height) {
  constexpr double kFinestSurvey = 0.05;  // few grids in metres are finer
  const Affine corner = geotransform.from(width, height);
  return std::hypot(geotransform.x_per_row, geotransform.y_per_row) < kFinestSurvey &&
         std::max(std::abs(geotransform.x), std::abs(corner.x)) <= 361 &&
         std::max(std::abs(geotransform.y), std::abs(corner.y)) <= 91;
}

}  // namespace talus
