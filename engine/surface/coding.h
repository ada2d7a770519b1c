// How a mosaic holds its samples.
#pragma once

#include "surface/framing.h"
#include "surface/source_index.h"

namespace talus {

struct MosaicCoding {
  Coding coding;
  /// The inputs' own type, if a wider one had to stand in so that gaps have a nodata value.
  std::optional<DType> own_type;
  /// Every input has this coding, so that samples are copied bit for bit.
  bool is_kept = false;
};

/// The narrower of the two float types that holds the samples of every input.
DType float_for_all(const SourceIndex& index);

MosaicCoding choose_coding(const SourceIndex& index, const ChosenFrame& chosen);

}  // namespace talus
