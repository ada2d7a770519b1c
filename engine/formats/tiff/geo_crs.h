// Between GeoTIFF's keys and a coordinate system.
#pragma once

#include "formats/tiff/geo_keys.h"
#include "geo/crs.h"

namespace talus::tiff {

/// The horizontal part. Keys that name no system give one that is not known, with their unit.
Result<Crs> horizontal_crs_in(const GeoKeys& keys);

void warn_of_unknown_keys(const GeoKeys& keys, Findings& findings);

/// Only its vertical fields are set. Warns if the keys disagree about the unit.
Result<Crs> vertical_crs_in(const GeoKeys& keys, Findings& findings);

/// By its code if it has one, else spelled out, and failing that as ESRI's WKT.
Result<GeoKeys> keys_for(const Crs& crs);

}  // namespace talus::tiff
