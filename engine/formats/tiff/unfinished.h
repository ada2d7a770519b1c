// Tells a sparse TIFF from one whose writer died.
//
// GDAL writes the directory first, with every block left out, and fills in the offsets last. So
// both files are valid and lack blocks, but only one has bytes that nothing refers to.
#pragma once

#include "formats/format.h"
#include "formats/tiff/image.h"

namespace talus::tiff {

Status check_finished(const Input& input, std::span<const std::unique_ptr<Image>> images,
                      bool is_big_tiff);

}  // namespace talus::tiff
