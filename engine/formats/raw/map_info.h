// How an ENVI header places a raster: "map info", and the entries that name its system.
#pragma once

#include "raster/raster.h"

namespace talus::raw {

struct MapInfo {
  std::string map_info;
  std::string projection_info;
  std::string wkt;  ///< "coordinate system string"

  /// Fails if no entry can express the geotransform or the system of `info`, which has a place.
  static Result<MapInfo> describing(const RasterInfo& info);

  /// Nothing if `map_info` is malformed.
  [[nodiscard]] std::optional<Affine> geotransform() const;
  [[nodiscard]] Result<Crs> crs() const;
};

}  // namespace talus::raw
