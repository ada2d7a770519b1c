#include "raster/held_view.h"

#include <cmath>

#include "kernels/dtype.h"
#include "talus/kernels.h"

namespace talus {
namespace {

RasterInfo in_coding(RasterInfo info, const Coding& coding) {
  info.coding = coding;
  info.endian = std::endian::native;
  return info;
}

}  // namespace

HeldView::HeldView(Raster& source, const Coding& coding, bool drops_infinities)
    : RasterView(in_coding(source.info(), coding), source), drops_infinities_(drops_infinities) {}

Result<Rows> HeldView::read(const Window& window, Buffer& scratch) {
  Buffer room;
  Buffer swapped;
  const Rows in = TRY(read_source(window, room));
  const std::uint64_t row_bytes = window.width * info().pixel_bytes();
  const MutableBytes out = scratch.reset(in.count() * row_bytes);
  // Row by row, the second pass over the samples finds them in the nearest cache.
  for (std::uint32_t row = 0; row < in.count(); ++row)
    recode(in[row], out.subspan(row * row_bytes, row_bytes), swapped);
  return Rows(out, row_bytes);
}

void HeldView::recode(Bytes in, MutableBytes out, Buffer& swapped) const {
  const Coding& from = source_info().coding;
  const Coding& to = info().coding;
  const bool is_as_is = is_same_coding(from, to) ||
                        (!from.nodata && is_same_coding(from, {to.dtype, to.scale, to.offset}));
  if (is_as_is && source_info().endian != std::endian::native) {
    kernels::byteswap(from.dtype, in, out);
  } else if (is_as_is) {
    copy_bytes(in, out);
  } else {
    kernels::rescale(from, in_native_order(source_info(), in, swapped), to, out);
  }
  if (!drops_infinities_ || !is_float(from.dtype)) return;
  for (float& sample : as_span_of<float>(out)) sample = std::abs(sample) < INFINITY ? sample : NAN;
}

}  // namespace talus
