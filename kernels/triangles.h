// Holds the samples under a triangle of a mesh against its plane.
#pragma once

#include <array>
#include <span>

namespace talus::kernels {

struct GridTriangle {
  struct Corner {
    int x;
    int y;
  };
  /// From the top down. Every side is level, upright or diagonal.
  std::array<Corner, 3> corners;
  // Its plane.
  Corner origin;
  float height;
  float per_column;
  float per_row;
};

/// `heights` are rows of `width` samples, which are at least 16.
bool lies_within(const GridTriangle& triangle, std::span<const float> heights, int width,
                 float error);

}  // namespace talus::kernels
