// Chooses the grid of a pyramid, and says what it will hold.
#pragma once

#include "formats/tile_stores/tile_store.h"
#include "pyramid/tile_encoder.h"

namespace talus {

/// Fails for a grid that no input could make right.
Status check_tile_grid(const TilesJob& job, bool is_one_file);

struct PyramidLayout {
  TileGrid grid;
  TileSet set;
  /// Holds the tiles that are drawn, if --bounds leaves some out.
  std::optional<Frame> extent;
  double leaves = 0;          ///< about how many of those there are
  double sparse_leaves = 0;   ///< and how many there would be with --sparse
  bool lacks_inputs = false;  ///< they have no place on the Earth
};

Result<PyramidLayout> lay_out(const TilesJob& job, const TileEncoder& encoder,
                              const InputGrids& inputs);

}  // namespace talus
