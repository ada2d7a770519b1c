// The samples that a mesh tile shares with its neighbours.
//
// They must be the same bits on both sides, though one tile may be drawn from the inputs and the
// other made from its children. So each half of an edge, and each point between two halves, is
// drawn as a cell of its own. Only where a finer input lies, and so both sides have children, do
// the children's samples stay.
#pragma once

#include <bitset>

#include "pyramid/tile_tree.h"

namespace talus {

/// `children` has a bit for each quarter that is a tile, row by row.
Status draw_shared_edges(const TileTree& tree, const Branch& tile, std::bitset<4> children,
                         const Canvas& canvas);

}  // namespace talus
