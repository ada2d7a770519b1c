// Finds the even steps that coordinates lie on, though they were rounded and some are left out.
#pragma once

#include <cmath>
#include <cstdint>
#include <optional>
#include <span>

namespace talus::xyz {

struct Axis {
  double first = 0;
  double step = 1;
  std::uint32_t count = 1;

  [[nodiscard]] std::int64_t index_of(double coordinate) const {
    return std::llround((coordinate - first) / step);
  }
};

/// `coordinates` rise, and are not empty. Nothing if they lie on no even steps.
std::optional<Axis> fit_axis(std::span<const double> coordinates);

}  // namespace talus::xyz
