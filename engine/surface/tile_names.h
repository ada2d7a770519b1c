// Places the tiles of an export by their names: NAME_x0_y0 or NAME_y0_x0, in any case.
#pragma once

#include <span>

#include "core/result.h"
#include "surface/input_grid.h"

namespace talus {

struct TileName {
  std::string set;  ///< in small letters
  std::uint32_t x = 0;
  std::uint32_t y = 0;
};

/// `stem` has neither folder nor extension.
std::optional<TileName> parse_tile_name(std::string_view stem);

struct NamedTile {
  TileName name;
  Size size;
};

/// The first column and row of each tile. A column or row of tiles that is absent altogether is as
/// large as the largest.
Result<std::vector<std::array<std::uint64_t, 2>>> place_by_names(std::span<const NamedTile> tiles,
                                                                 std::uint32_t overlap);

}  // namespace talus
