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
  Rows in = TRY(read_source(window, scratch));
  const std::uint64_t row_bytes = window.width * info().pixel_bytes();
  if (is_as_is() && source_info().endian == std::endian::native && in.packed() &&
      in[0].data() == scratch.bytes().data()) {
    drop_infinities(scratch.resize(in.count() * row_bytes));
    return in;
  }
  const Buffer room = std::move(scratch);
  Buffer swapped;
  const MutableBytes out = (scratch = {}).reset(in.count() * row_bytes);
  // Row by row, the second pass over the samples finds them in the nearest cache.
  for (std::uint32_t row = 0; row < in.count(); ++row)
    recode(in[row], out.subspan(row * row_bytes, row_bytes), swapped);
  return Rows(out, row_bytes);
}

bool HeldView::is_as_is() const {
  const Coding& from = source_info().coding;
  const Coding& to = info().coding;
  return is_same_coding(from, to) ||
         (!from.nodata && is_same_coding(from, {to.dtype, to.scale, to.offset}));
}

void HeldView::recode(Bytes in, MutableBytes out, Buffer& swapped) const {
  const Coding& from = source_info().coding;
  if (is_as_is() && source_info().endian != std::endian::native) {
    kernels::byteswap(from.dtype, in, out);
  } else if (is_as_is()) {
    copy_bytes(in, out);
  } else {
    kernels::rescale(from, in_native_order(source_info(), in, swapped), info().coding, out);
  }
  drop_infinities(out);
}

void HeldView::drop_infinities(MutableBytes out) const {
  if (!drops_infinities_ || !is_float(source_info().coding.dtype)) return;
  // Few files have any, and looking is cheaper than writing.
  constexpr std::uint32_t kInfinity = 0x7F800000;
  std::uint32_t found = 0;
  for (const std::uint32_t bits : as_span_of<const std::uint32_t>(out))
    found |= (bits & kInfinity) + (1U << 23);
  if (found >> 31 == 0) return;
  for (float& sample : as_span_of<float>(out)) sample = std::abs(sample) < INFINITY ? sample : NAN;
}

}  // namespace talus
