// The netCDF library takes what is cut off a classic file for zeros, so its length is checked here.
#pragma once

#include "core/source.h"

namespace talus::gdal {

/// TRUNCATED unless the file reaches to the end of every variable that its header lists.
Status check_netcdf_length(const Source& file);

}  // namespace talus::gdal
