// TIFF's predictors, which replace the samples of a row by differences that deflate better.
#pragma once

#include <bit>

#include "core/bytes.h"
#include "talus/samples.h"

namespace talus::tiff {

/// The values of the Predictor tag.
enum class Predictor : std::uint16_t { none = 1, horizontal = 2, floating_point = 3 };

struct RowCoding {
  Predictor predictor = Predictor::none;
  DType dtype = DType::uint8;
  std::size_t bands = 1;
  std::endian endian = std::endian::little;  ///< of the file
};

/// From a row in the machine's byte order, which is spoiled, to the row as the file has it.
/// Both are aligned, and the predictor is not `none`.
void encode_row(const RowCoding& coding, MutableBytes row, MutableBytes stored);

/// The reverse, in place. `scratch` is as long as the row.
void decode_row(const RowCoding& coding, MutableBytes row, MutableBytes scratch);

}  // namespace talus::tiff
