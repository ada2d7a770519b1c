#include "geo/spacing.h"

namespace talus {

Spacing spacing_of(const Affine& place, const Crs& crs, std::uint32_t width, std::uint32_t height) {
  const double middle = place.from(width / 2.0, height / 2.0).y;
  // Meridians draw together by cos(latitude). Mercator stretches both ways by its inverse.
  const double across = crs.in_degrees ? std::abs(std::cos(middle * kRadiansPerDegree)) : 1;
  const double stretch = crs.epsg == kEpsgWebMercator ? std::cosh(middle / kEarthRadius) : 1;
  const auto metres = [&](double x, double y) {
    return std::hypot(x * across, y) * crs.metres_per_unit / stretch;
  };
  return {metres(place.x_per_column, place.y_per_column), metres(place.x_per_row, place.y_per_row)};
}

bool looks_like_degrees(const Affine& place, std::uint32_t width, std::uint32_t height) {
  constexpr double kFinestSurvey = 0.05;  // few grids in metres are finer
  const Affine corner = place.from(width, height);
  return std::hypot(place.x_per_row, place.y_per_row) < kFinestSurvey &&
         std::max(std::abs(place.x), std::abs(corner.x)) <= 361 &&
         std::max(std::abs(place.y), std::abs(corner.y)) <= 91;
}

}  // namespace talus
