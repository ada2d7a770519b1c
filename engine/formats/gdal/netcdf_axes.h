// The two axes of a netCDF variable, by the CF conventions. GDAL takes the last one for x whatever
// it is, and places the raster only if the axes have the attributes that it expects.
#pragma once

#include "formats/gdal/library.h"
#include "geo/affine.h"

namespace talus::gdal {

struct NetcdfAxes {
  bool is_transposed = false;  ///< the last one is y
  bool is_in_degrees = false;
  /// For the samples in the order in which they are stored along each axis.
  std::optional<Affine> geotransform;
  /// How far, in samples, a coordinate lies from where an even grid has it.
  double unevenness = 0;
};

/// Nothing if GDAL cannot show the variable as an array. Call it under a Confinement.
std::optional<NetcdfAxes> read_netcdf_axes(const Library& library, const std::string& path,
                                           const char* variable);

}  // namespace talus::gdal
