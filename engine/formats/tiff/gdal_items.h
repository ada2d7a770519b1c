// GDAL's metadata tag: a flat list of <Item name="SCALE" sample="0" role="scale">0.1</Item>.
#pragma once

#include "raster/raster.h"

namespace talus::tiff {

/// Gives the raster its unit and its metadata, and each band its scale and its offset.
void read_gdal_items(std::string_view xml, RasterInfo& info, std::span<Coding> bands,
                     Findings& findings);

/// The scale, offset and unit of `info`, and these items.
std::string gdal_items_for(const RasterInfo& info, const MetadataItems& items);

}  // namespace talus::tiff
