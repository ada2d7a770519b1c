// Where a raster lies on the Earth.
#pragma once

#include <cstdint>

namespace talus {

inline constexpr int kEpsgWgs84 = 4326;
inline constexpr int kEpsgWebMercator = 3857;
inline constexpr int kEpsgJgd2011 = 6668;

/// Takes the corner of the sample at (column, row) to the world.
struct Affine {
  double x = 0;
  double x_per_column = 1;
  double x_per_row = 0;
  double y = 0;
  double y_per_column = 0;
  double y_per_row = -1;

  /// The same ground, counted from (column, row).
  [[nodiscard]] Affine from(double column, double row) const {
    Affine moved = *this;
    moved.x += column * x_per_column + row * x_per_row;
    moved.y += column * y_per_column + row * y_per_row;
    return moved;
  }

  /// The same ground, with the rows in the opposite order.
  [[nodiscard]] Affine flipped(std::uint32_t height) const {
    Affine turned = from(0, height);
    turned.x_per_row = 0.0 - x_per_row;
    turned.y_per_row = 0.0 - y_per_row;
    return turned;
  }

  [[nodiscard]] bool is_rotated() const { return x_per_row != 0 || y_per_column != 0; }

  friend bool operator==(const Affine&, const Affine&) = default;
};

struct Georeference {
  Affine transform;
  int epsg = 0;  ///< 0: unknown, or a local grid
  bool in_degrees = false;
  double metres_per_unit = 1;  ///< unless in degrees

  /// Metres on the ground between two rows, at the middle of a raster of this size.
  [[nodiscard]] double spacing(std::uint32_t width, std::uint32_t height) const;
};

}  // namespace talus
