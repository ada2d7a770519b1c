// The layer.json of a mesh, which tells Cesium exactly which tiles there are.
#pragma once

#include "pyramid/descriptions.h"
#include "pyramid/tile_tree.h"

namespace talus {

Result<Description> describe_mesh(const TileSet& set, const TileTree& tree);

}  // namespace talus
