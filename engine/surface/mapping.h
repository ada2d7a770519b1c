// Where a rectangle of results lies among a group's samples.
#pragma once

#include <array>

#include "geo/transformer.h"
#include "raster/window.h"

namespace talus {

/// From the results of a cell to the samples of a group. Both count from a corner.
struct Mapping {
  Affine cell;
  const Transformer& transformer;
  Affine group;
  double near_x = 0;

  [[nodiscard]] bool is_separable() const {
    return transformer.is_separable() && !cell.is_rotated() && !group.is_rotated();
  }
  void apply(std::span<double> x, std::span<double> y) const;
};

/// The positions of a separable mapping along one axis, and the samples that each result spans.
struct AxisMap {
  std::vector<double> positions;
  std::vector<double> scales;
};
std::array<AxisMap, 2> map_axes(const Mapping& mapping, const Rect& results);

/// One coordinate of any other mapping, as a polynomial of the second degree in column and row.
/// Both count from the first result.
struct Biquadratic {
  std::array<std::array<double, 3>, 3> terms{};  ///< by the powers of row and column
  double scale = 1;
  double least = 0;
  double most = 0;

  /// The terms in the column, for one row.
  [[nodiscard]] std::array<double, 3> along(double row) const;
  [[nodiscard]] double at(double column, double row) const;
};

struct Fit {
  enum class Outcome : std::uint8_t { good, too_curved, nowhere };
  Outcome outcome = Outcome::good;
  std::array<Biquadratic, 2> axes;
};

/// Asks for nine points, and holds the result against four others, to a 32nd of a sample.
Fit fit_polynomials(const Mapping& mapping, const Rect& results);

}  // namespace talus
