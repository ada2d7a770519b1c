// The --input flags, with which the user overrides what a file says.
#pragma once

#include "formats/georeferencing/raster_document.h"

namespace talus {

/// --input-crs and --input-spacing. Then reports a system that is still not known.
Status override_georeferencing(const Input& input, StoredRaster& stored);

/// --input-unit
void override_unit(const Input& input, RasterInfo& info);
/// A unit that the file or a flag states stays.
Status override_vertical(const Input& input, RasterInfo& info);

/// --input-nodata and --input-range
void override_codings(const Input& input, std::vector<Coding>& bands);

}  // namespace talus
