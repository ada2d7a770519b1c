// A mask as GDAL keeps it: a second image of one bit, behind the samples.
#pragma once

#include "formats/tiff/file.h"
#include "raster/row_blocks.h"

namespace talus::tiff {

/// Ends the current image, and writes the last band of `blocks` as the next.
Status write_mask(File& file, const RowBlocks& blocks);

}  // namespace talus::tiff
