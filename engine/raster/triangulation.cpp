#include "raster/triangulation.h"

#include <algorithm>
#include <bit>
#include <cmath>
#include <utility>

#include "kernels/triangles.h"

namespace talus {
namespace {

struct GridPoint {
  int x;
  int y;

  [[nodiscard]] std::uint32_t index() const { return y * kMeshSide + x; }
  [[nodiscard]] bool is_on_grid() const { return std::max<unsigned>(x, y) <= kMeshCells; }
  /// How far it is from the ends of the side that it halves, in columns or rows.
  [[nodiscard]] int step() const { return 1 << std::countr_zero<unsigned>(x | y | kMeshCells); }
};

class Triangulator {
 public:
  Triangulator(std::span<const float> heights, float error)
      : heights_(heights), error_(error), is_vertex_(heights.size()) {
    vertices_.reserve(heights.size());
  }

  /// With the vertices that must come before it.
  void require(GridPoint point) {
    if (!point.is_on_grid() || is_vertex_[point.index()] != 0) return;
    is_vertex_[point.index()] = 1;
    const int step = point.step();
    if (step == kMeshCells) return;
    vertices_.push_back(point);
    const int across = (point.y & step) != 0 ? step : 0;
    const int down = (point.x & step) != 0 ? step : 0;
    require({point.x - across, point.y - down});
    require({point.x + across, point.y + down});
    if (across == 0 || down == 0) return;
    require({point.x - across, point.y + down});
    require({point.x + across, point.y - down});
  }

  std::vector<Triangle> triangulate() && {
    constexpr GridPoint kFirst{0, 0};
    constexpr GridPoint kLast{kMeshCells, kMeshCells};
    check(kFirst, kLast, {kMeshCells, 0});
    check(kLast, kFirst, {0, kMeshCells});
    // The list grows meanwhile.
    for (std::size_t done = 0; done < vertices_.size();) check_around(vertices_[done++]);
    triangles_.reserve(2 * vertices_.size() + 2);
    constexpr int kMostHalvings = 2 * std::countr_zero(unsigned{kMeshCells});
    collect(kFirst.index(), kLast.index(), kMeshCells, kMostHalvings);
    collect(kLast.index(), kFirst.index(), kMeshCells * kMeshSide, kMostHalvings);
    return std::move(triangles_);
  }

 private:
  /// The four triangles that a vertex makes have their right angles at it.
  void check_around(GridPoint point) {
    const int step = point.step();
    const int slant = (point.x & point.y & step) != 0 ? step : 0;
    if (step == 1 && slant == 0) return;
    const std::array<GridPoint, 4> corners{{{point.x + step, point.y + slant},
                                            {point.x - slant, point.y + step},
                                            {point.x - step, point.y - slant},
                                            {point.x + slant, point.y - step}}};
    for (std::size_t i = 0; i < corners.size(); ++i) {
      const GridPoint next = corners[(i + 1) % corners.size()];
      if (corners[i].is_on_grid() && next.is_on_grid()) check(corners[i], next, point);
    }
  }

  // In these, the long side goes from `a` to `b`.

  void check(GridPoint a, GridPoint b, GridPoint c) {
    const GridPoint middle{(a.x + b.x) / 2, (a.y + b.y) / 2};
    if (is_vertex_[middle.index()] == 0 && !fits(a, b, c, middle)) require(middle);
  }

  /// The number of the sample between two others is the mean of theirs.
  void collect(std::uint32_t a, std::uint32_t b, std::uint32_t c, int halvings) {
    for (; halvings > 0 && is_vertex_[(a + b) / 2] != 0; --halvings) {
      const std::uint32_t middle = (a + b) / 2;
      collect(c, a, middle, halvings - 1);
      a = std::exchange(b, std::exchange(c, middle));
    }
    triangles_.push_back({a, b, c});
  }

  [[nodiscard]] bool is_off(GridPoint a, GridPoint b, GridPoint middle) const {
    return std::abs((heights_[a.index()] + heights_[b.index()]) / 2 - heights_[middle.index()]) >
           error_;
  }

  [[nodiscard]] bool fits(GridPoint a, GridPoint b, GridPoint c, GridPoint middle) const {
    if (is_off(a, b, middle)) return false;
    const int leg_squared = (a.x - c.x) * (a.x - c.x) + (a.y - c.y) * (a.y - c.y);
    if (leg_squared == 2) return true;
    if (is_off(a, c, {(a.x + c.x) / 2, (a.y + c.y) / 2}) ||
        is_off(b, c, {(b.x + c.x) / 2, (b.y + c.y) / 2}))
      return false;
    if (leg_squared == 4) return true;

    const float corner = heights_[c.index()];
    const float to_a = (heights_[a.index()] - corner) / static_cast<float>(leg_squared);
    const float to_b = (heights_[b.index()] - corner) / static_cast<float>(leg_squared);
    const float per_column =
        to_a * static_cast<float>(a.x - c.x) + to_b * static_cast<float>(b.x - c.x);
    const float per_row =
        to_a * static_cast<float>(a.y - c.y) + to_b * static_cast<float>(b.y - c.y);
    const GridPoint origin = c;
    if (a.y > b.y) std::swap(a, b);
    if (b.y > c.y) std::swap(b, c);
    if (a.y > b.y) std::swap(a, b);
    return kernels::lies_within(
        {{{{a.x, a.y}, {b.x, b.y}, {c.x, c.y}}}, {origin.x, origin.y}, corner, per_column, per_row},
        heights_, kMeshSide, error_);
  }

  std::span<const float> heights_;
  float error_;
  std::vector<std::uint8_t> is_vertex_;
  std::vector<GridPoint> vertices_;  // but for the corners
  std::vector<Triangle> triangles_;
};

void keep_needed(std::span<const float> heights, float error, int first, int last,
                 std::bitset<kMeshSide>& kept) {
  const float slope = (heights[last] - heights[first]) / static_cast<float>(last - first);
  for (int index = first + 1; index < last; ++index) {
    if (std::abs(heights[first] + slope * static_cast<float>(index - first) - heights[index]) <=
        error)
      continue;
    const int middle = (first + last) / 2;
    kept.set(middle);
    keep_needed(heights, error, first, middle, kept);
    keep_needed(heights, error, middle, last, kept);
    return;
  }
}

}  // namespace

std::vector<Triangle> triangulate(std::span<const float> heights, float error,
                                  std::span<const std::uint32_t> required) {
  Triangulator triangulator(heights, error);
  for (const std::uint32_t index : required)
    triangulator.require(
        {static_cast<int>(index % kMeshSide), static_cast<int>(index / kMeshSide)});
  return std::move(triangulator).triangulate();
}

std::bitset<kMeshSide> simplify_line(std::span<const float> heights, float error) {
  std::bitset<kMeshSide> kept;
  keep_needed(heights, error, 0, kMeshCells, kept);
  return kept.set(0).set(kMeshCells);
}

}  // namespace talus
