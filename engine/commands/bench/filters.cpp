#include "commands/bench/filters.h"

#include "formats/tiff/predictor.h"
#include "kernels/predictor.h"

namespace talus {
namespace {

std::size_t word_of(const RasterInfo& block) { return size_of(block.coding.dtype); }

/// TIFF has its predictor for floats only for floats.
tiff::RowCoding predicting(const RasterInfo& block, tiff::Predictor predictor) {
  return {is_float(block.coding.dtype) ? predictor : tiff::Predictor::horizontal, word_of(block),
          block.bands, std::endian::native};
}

template <tiff::Predictor kPredictor>
void predict(const RasterInfo& block, Bytes in, MutableBytes spare, MutableBytes out) {
  const std::size_t length = block.row_bytes();
  for (; !in.empty(); in = in.subspan(length), out = out.subspan(length))
    tiff::encode_row(predicting(block, kPredictor), in.first(length), out.first(length),
                     spare.first(length));
}

template <tiff::Predictor kPredictor>
void unpredict(const RasterInfo& block, Bytes in, MutableBytes /*spare*/, MutableBytes out) {
  copy_bytes(in, out);
  tiff::decode_rows(predicting(block, kPredictor), out, block.row_bytes());
}

void to_planes(const RasterInfo& block, Bytes in, MutableBytes /*spare*/, MutableBytes out) {
  kernels::split_into_planes(in, word_of(block), out);
}

void from_planes(const RasterInfo& block, Bytes in, MutableBytes /*spare*/, MutableBytes out) {
  kernels::join_planes(in, word_of(block), out);
}

void to_gradient(const RasterInfo& block, Bytes in, MutableBytes spare, MutableBytes out) {
  kernels::subtract_left(in, word_of(block), block.bands, out);
  kernels::subtract_above(out, word_of(block), block.row_bytes(), spare);
  kernels::split_into_planes(spare, word_of(block), out);
}

void from_gradient(const RasterInfo& block, Bytes in, MutableBytes /*spare*/, MutableBytes out) {
  kernels::join_planes(in, word_of(block), out);
  kernels::add_above(out, word_of(block), block.row_bytes(), out);
  kernels::add_left(out, word_of(block), block.bands, out);
}

}  // namespace

std::span<const Filter> all_filters() {
  using enum tiff::Predictor;
  static constexpr std::array kFilters{
      Filter{"none", true}, Filter{"integer", true, predict<horizontal>, unpredict<horizontal>},
      Filter{"float", true, predict<floating_point>, unpredict<floating_point>},
      Filter{"planes", false, to_planes, from_planes},
      Filter{"gradient", false, to_gradient, from_gradient}};
  return kFilters;
}

}  // namespace talus
