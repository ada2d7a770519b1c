// The horizontal predictor subtracts from each sample the one a pixel to its left, as an integer.
// The floating-point one first regroups the row into planes, from all the samples' top bytes down
// to their lowest, and then does the same to those bytes.
#include "formats/tiff/predictor.h"

#include "core/buffer.h"
#include "kernels/predictor.h"
#include "talus/kernels.h"

namespace talus::tiff {
namespace {

void swap_if_foreign(const RowCoding& coding, MutableBytes samples) {
  if (coding.endian == std::endian::native) return;
  switch (coding.sample_bytes) {
    case 2: return kernels::byteswap(DType::uint16, samples, samples);
    case 4: return kernels::byteswap(DType::uint32, samples, samples);
    case 8: return kernels::byteswap(DType::float64, samples, samples);
    case 3:
      for (; !samples.empty(); samples = samples.subspan(3)) std::swap(samples[0], samples[2]);
  }
}

}  // namespace

void encode_row(const RowCoding& coding, Bytes row, MutableBytes stored, MutableBytes scratch) {
  if (coding.predictor == Predictor::floating_point) {
    kernels::split_into_planes(row, coding.sample_bytes, scratch);
    kernels::subtract_left(scratch, 1, coding.bands, stored);
  } else {
    coding.predictor == Predictor::none
        ? copy_bytes(row, stored)
        : kernels::subtract_left(row, coding.sample_bytes, coding.bands, stored);
    swap_if_foreign(coding, stored);
  }
}

void decode_rows(const RowCoding& coding, MutableBytes rows, std::size_t row_bytes) {
  const bool has_planes = coding.predictor == Predictor::floating_point;
  if (!has_planes) swap_if_foreign(coding, rows);
  if (coding.predictor == Predictor::none) return;
  const Buffer planes(has_planes ? row_bytes : 0);
  for (; !rows.empty(); rows = rows.subspan(row_bytes)) {
    const MutableBytes row = rows.first(row_bytes);
    if (has_planes) {
      kernels::add_left(row, 1, coding.bands, planes.bytes());
      kernels::join_planes(planes.bytes(), coding.sample_bytes, row);
    } else {
      kernels::add_left(row, coding.sample_bytes, coding.bands, row);
    }
  }
}

}  // namespace talus::tiff
