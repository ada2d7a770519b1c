// The slopes across the edges of a mesh's tile, which light it as its neighbours are lit. A tile's
// own samples end at the edge, so they cannot tell.
#pragma once

#include "pyramid/tile_tree.h"

namespace talus {

/// From a strip of the surface along each edge, which is the same for the tile beyond it.
Status draw_edge_slopes(const TileTree& tree, const Branch& tile, const Canvas& canvas);

void halve_edge_slopes(const Canvas& canvas, const Canvas& half);
/// Those of the child's edges that are its parent's too.
void pass_edge_slopes(const Canvas& half, Xyz child, const Canvas& parent);

}  // namespace talus
