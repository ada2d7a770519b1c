#include "pyramid/shared_edges.h"

#include <algorithm>

namespace talus {

Status draw_shared_edges(const TileTree& tree, const Branch& tile, std::bitset<4> children,
                         const Canvas& canvas) {
  const Tiling& tiling = tree.tiling();
  const Surface& surface = tree.surface();
  const std::int64_t side = tiling.size.width;
  const std::array<std::int64_t, 6> cuts{0, 1, side / 2, side / 2 + 1, side, side + 1};
  const CachedInputs finer = tree.deeper_than(tile.tile.zoom, tile.inputs);
  Buffer room;
  for (std::size_t row = 0; row + 1 < cuts.size(); ++row) {
    for (std::size_t column = 0; column + 1 < cuts.size(); ++column) {
      if (row % 4 != 0 && column % 4 != 0) continue;
      const Rect part{cuts.at(column), cuts.at(row), cuts.at(column + 1), cuts.at(row + 1)};
      Frame cell = Frame::of(tiling.cell_of(tile.tile.zoom, tile.tile), part);
      // The antimeridian has two names.
      if (cell.geotransform.from(1, 0).x > 180) cell.geotransform.x -= 360;
      const std::size_t quarter = (row >= 2 ? 2 : 0) + (column >= 2 ? 1 : 0);
      if (children[quarter] &&
          surface.lies_under_any_centre(finer, cell.geotransform, cell.width, cell.height))
        continue;
      for (const auto& input : tile.inputs) TRY(input->open());
      const Canvas drawn = Canvas::in(room, part, 1);
      TRY(surface.draw(cell.geotransform, tile.inputs, drawn));
      TRY(surface.fill_voids(cell.geotransform, tile.inputs, drawn));
      canvas.paste(drawn, static_cast<std::uint32_t>(part.left),
                   static_cast<std::uint32_t>(part.top));
    }
  }
  return {};
}

}  // namespace talus
