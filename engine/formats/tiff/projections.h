// The GeoTIFF keys that spell out a map projection.
#pragma once

#include "formats/tiff/geo_keys.h"
#include "geo/crs_parts.h"

namespace talus::tiff {

/// Sets the method and the parameters of `parts`, whose unit must be set.
Status read_projection(const GeoKeys& keys, CrsParts& parts);

/// False, with no key written, if GeoTIFF has no keys for the method or one of its parameters.
bool write_projection(const CrsParts& parts, GeoKeys& keys);

}  // namespace talus::tiff
