// TIFF's predictors, which replace the samples of a row by differences that compress better.
#pragma once

#include <bit>

#include "core/bytes.h"

namespace talus::tiff {

/// The values of the Predictor tag.
enum class Predictor : std::uint16_t { none = 1, horizontal = 2, floating_point = 3 };

struct RowCoding {
  Predictor predictor = Predictor::none;
  std::size_t sample_bytes = 1;  ///< 1 if the samples do not fill whole bytes
  std::size_t bands = 1;
  std::endian endian = std::endian::little;  ///< of the file
};

/// From a row in the machine's byte order to the row as the file has it. `scratch` is as long as
/// the row.
void encode_row(const RowCoding& coding, Bytes row, MutableBytes stored, MutableBytes scratch);

/// The reverse, in place, for any number of rows.
void decode_rows(const RowCoding& coding, MutableBytes rows, std::size_t row_bytes);

}  // namespace talus::tiff
