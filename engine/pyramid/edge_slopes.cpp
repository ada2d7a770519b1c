#include "pyramid/edge_slopes.h"

#include <cmath>

namespace talus {
namespace {

enum class Side : std::uint8_t { west, south, east, north };
constexpr std::array kSides{Side::west, Side::south, Side::east, Side::north};

std::span<float> slopes_of(const Canvas& canvas, Side side) {
  return canvas.edge_slopes.subspan(static_cast<std::size_t>(side) * canvas.width, canvas.width);
}

/// Beside a void, the other side alone counts.
float slope_through(float before, float at, float after) {
  return std::isnan(before) ? after - at : std::isnan(after) ? at - before : (after - before) / 2;
}

}  // namespace

Status draw_edge_slopes(const TileTree& tree, const Branch& tile, const Canvas& canvas) {
  const std::int64_t last = canvas.width - 1;
  for (const auto& input : tile.inputs) TRY(input->open());
  Buffer room;
  for (const Side side : kSides) {
    const bool is_column = side == Side::west || side == Side::east;
    const std::int64_t at = side == Side::west || side == Side::north ? 0 : last;
    const Rect part =
        is_column ? Rect{at - 1, 0, at + 2, last + 1} : Rect{0, at - 1, last + 1, at + 2};
    Affine cell = Frame::of(tree.grid().cell_of(tile.tile.zoom, tile.tile), part).geotransform;
    if (cell.from(2, 0).x > 180) cell.x -= 360;  // the antimeridian has two names
    const Canvas strip = Canvas::in(room, part, 1);
    TRY(tree.surface().draw(cell, tile.inputs, strip));
    for (std::int64_t step = 0; step <= last; ++step) {
      const auto height = [&](std::int64_t across) {
        return is_column ? strip.row(0, step)[across] : strip.row(0, 2 - across)[step];
      };
      slopes_of(canvas, side)[step] = slope_through(height(0), height(1), height(2));
    }
  }
  return {};
}

void halve_edge_slopes(const Canvas& canvas, const Canvas& half) {
  for (const Side side : kSides) {
    const auto fine = slopes_of(canvas, side);
    const auto coarse = slopes_of(half, side);
    // A mean of three, for samples that are twice as far apart.
    for (std::size_t step = 0; step < coarse.size(); ++step) {
      const bool is_end = step == 0 || step + 1 == coarse.size();
      coarse[step] = fine[2 * step] +
                     (is_end ? fine[2 * step] : (fine[2 * step - 1] + fine[2 * step + 1]) / 2);
    }
  }
}

void pass_edge_slopes(const Canvas& half, Xyz child, const Canvas& parent) {
  // The sample that two children share is taken from the second.
  const auto pass = [&](Side side, std::uint32_t second) {
    std::ranges::copy(
        slopes_of(half, side).first(half.width - 1 + second),
        slopes_of(parent, side).subspan(std::size_t{second} * (half.width - 1)).begin());
  };
  pass(child.x % 2 == 0 ? Side::west : Side::east, child.y % 2);
  pass(child.y % 2 == 0 ? Side::north : Side::south, child.x % 2);
}

}  // namespace talus
