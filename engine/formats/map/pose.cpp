#include "formats/map/pose.h"

#include <cmath>

namespace talus::map {
namespace {

double dot(const Doubles& a, const Doubles& b) { return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]; }
double length_of(const Doubles& v) { return std::sqrt(dot(v, v)); }

Doubles unit(const Doubles& v) {
  const double length = length_of(v);
  return length > 0 ? Doubles{v[0] / length, v[1] / length, v[2] / length} : Doubles{};
}

Axes directions_of(const Axes& axes) { return {unit(axes.right), unit(axes.up), unit(axes.front)}; }

}  // namespace

Doubles scale_of(const Axes& axes) {
  const auto scale = [](const Doubles& axis) {
    return std::nearbyint(length_of(axis) * 100) / 100;
  };
  return {scale(axes.right), scale(axes.up), scale(axes.front)};
}

Doubles rotation_of(const Axes& axes) {
  constexpr double kNearPole = 2.5e-7;
  const auto [right, up, front] = directions_of(axes);
  if (right == Doubles{} || up == Doubles{} || front == Doubles{}) return {};
  // Looking straight up or down, yaw and roll are one turn, which goes to the yaw.
  if (1 - std::abs(front[1]) <= kNearPole) {
    const double sign = std::copysign(1.0, front[1]);
    return {sign * std::numbers::pi / 2, -sign * std::atan2(up[0], right[0]), 0};
  }
  // A pure pitch may go beyond a quarter turn.
  if (right == Doubles{1, 0, 0} && up[0] == 0 && front[0] == 0)
    return {0 - std::atan2(-front[1], up[1]), 0, 0};
  return {std::asin(front[1]), std::atan2(front[0], front[2]), 0 - std::atan2(right[1], up[1])};
}

bool is_mirrored(const Axes& axes) {
  const auto [r, u, f] = directions_of(axes);
  return dot({r[1] * u[2] - r[2] * u[1], r[2] * u[0] - r[0] * u[2], r[0] * u[1] - r[1] * u[0]}, f) <
         0;
}

bool is_sheared(const Axes& axes) {
  constexpr double kAboutOneDegree = 0.02;  // far more than rounding in the export explains
  const auto [right, up, front] = directions_of(axes);
  return std::max({std::abs(dot(right, up)), std::abs(dot(up, front)),
                   std::abs(dot(front, right))}) > kAboutOneDegree;
}

}  // namespace talus::map
