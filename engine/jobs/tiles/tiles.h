// `talus tiles`.
#pragma once

#include "jobs/delivery.h"

namespace talus {

struct TilesJob : ConvertOptions {
  SurfaceOptions surface;
  std::optional<std::array<std::uint32_t, 2>> zoom;
  std::optional<Size> tile_size;
  std::optional<std::uint32_t> mesh_level;
  std::string name = "Terrain";
  std::string attribution;
};

Status tiles(Run& run, const TilesJob& job);

}  // namespace talus
