#include "transform/tile_grid.h"

#include "geo/tile_id.h"

namespace talus {

std::optional<TileId> TileGrid::tile_id(TileId whole, std::size_t index) const {
  if (count() == 1) return whole;
  const std::uint32_t parts = across();
  const bool is_even =
      step_ == side_ && width_ == height_ && width_ % side_ == 0 && std::has_single_bit(parts);
  const auto parent =
      whole.kind == MeshKind::xyz && whole != kUnknownPlace ? unpack_xyz(whole.id) : std::nullopt;
  if (!parent || !is_even) return std::nullopt;
  return pack_xyz({parent->zoom + std::countr_zero(parts),
                   parent->x * parts + static_cast<std::uint32_t>(index % parts),
                   parent->y * parts + static_cast<std::uint32_t>(index / parts)});
}

}  // namespace talus
