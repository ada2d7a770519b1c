// What a TIFF's tags say that its samples mean.
#pragma once

#include "formats/georeferencing/raster_document.h"
#include "formats/tiff/metadata.h"

namespace talus::tiff {

/// Gives `stored` its codings, unit, alpha, geotransform and system, and leaves `metadata` in it
/// for a TIFF writer to find.
Status apply_metadata(Metadata metadata, const Input& input, StoredRaster& stored);

}  // namespace talus::tiff
