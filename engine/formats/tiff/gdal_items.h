// GDAL's metadata tag: a flat list of <Item name="SCALE" sample="0" role="scale">0.1</Item>.
#pragma once

#include "raster/raster.h"

namespace talus::tiff {

/// Sets the scale and the offset of each band that `xml` gives them for.
void read_band_scales(std::string_view xml, std::span<Coding> bands);

/// Of the first band.
Unit unit_of_items(std::string_view xml);

/// The scale, offset and unit of `info`, and those items of `old_xml` that still hold.
std::string gdal_items_for(const RasterInfo& info, std::string_view old_xml, bool has_same_samples);

}  // namespace talus::tiff
