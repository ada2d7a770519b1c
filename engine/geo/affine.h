// The affine map that puts a raster's samples in their place.
#pragma once

#include <array>
#include <cmath>
#include <cstdint>
#include <optional>
#include <string_view>

namespace talus {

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

  /// The same ground, in samples that are so many times as wide and as high.
  [[nodiscard]] Affine scaled(double across, double down) const {
    return {x, x_per_column * across, x_per_row * down, y, y_per_column * across, y_per_row * down};
  }
  /// The same ground, with the rows in the opposite order.
  [[nodiscard]] Affine flipped(std::uint32_t height) const {
    Affine turned = from(0, height);
    turned.x_per_row = 0.0 - x_per_row;
    turned.y_per_row = 0.0 - y_per_row;
    return turned;
  }

  /// Of a sample. It is negative for the usual order of rows.
  [[nodiscard]] double area() const { return x_per_column * y_per_row - x_per_row * y_per_column; }

  /// The column and the row at a point of the world.
  [[nodiscard]] std::array<double, 2> sample_at(double at_x, double at_y) const {
    return {((at_x - x) * y_per_row - (at_y - y) * x_per_row) / area(),
            ((at_y - y) * x_per_column - (at_x - x) * y_per_column) / area()};
  }

  [[nodiscard]] bool is_rotated() const { return x_per_row != 0 || y_per_column != 0; }

  [[nodiscard]] bool is_south_up() const { return y_per_row > 0 && !is_rotated(); }

  /// Whether it is finite, and gives a sample an area.
  [[nodiscard]] bool is_valid() const { return std::isnormal(area()) && std::isfinite(x + y); }

  friend bool operator==(const Affine&, const Affine&) = default;
};

/// Six numbers with commas between them, as in GDAL's XML. Nothing unless they are valid.
std::optional<Affine> parse_geotransform(std::string_view text);

}  // namespace talus
