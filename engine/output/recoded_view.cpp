#include "output/recoded_view.h"

#include <cmath>

namespace talus {
namespace {

/// Copying such rows together costs less than starting the kernel for each.
constexpr std::size_t kShortRow = 2 * kKiB;

bool has_same_nodata(const Coding& from, const Coding& to) {
  const double before = stored_nodata(from);
  const double after = stored_nodata(to);
  return before == after || (std::isnan(before) && std::isnan(after));
}

/// Whether every value of `from` is a value of `to`.
bool widens(DType from, DType to) {
  if (is_float(from) || is_float(to)) {
    return to == DType::float64 || (to == DType::float32 && size_of(from) <= 2);
  }
  return contains(limits_of(to), limits_of(from).min) &&
         contains(limits_of(to), limits_of(from).max);
}

}  // namespace

RecodedView::RecodedView(RasterInfo info, Raster& source, const kernels::RescaleOptions& options,
                         Tally& tally)
    : RasterView(std::move(info), source), options_(options), tally_(tally) {
  const Coding& from = source.info().coding;
  const Coding& to = this->info().coding;
  if (from.scale != to.scale || from.offset != to.offset || options.fill || options.limits ||
      !has_same_nodata(from, to)) {
    return;
  }
  if (from.dtype == to.dtype) {
    method_ = Method::keep;
  } else if (widens(from.dtype, to.dtype) ||
             (!to.nodata && (is_float(to.dtype) || !is_float(from.dtype)))) {
    method_ = Method::convert;
  }
}

void RecodedView::recode(Bytes in, MutableBytes out, Buffer& swapped) {
  const Coding& from = source_info().coding;
  const Coding& to = info().coding;
  if (method_ == Method::keep) return kernels::byteswap(from.dtype, in, out);
  in = in_native_order(source_info(), in, swapped);
  const kernels::RescaleCounts counts =
      method_ == Method::convert
          ? kernels::RescaleCounts{.out_of_range = kernels::convert(from.dtype, in, to.dtype, out)}
          : kernels::rescale(from, in, to, out, options_);
  if (counts.nodata > 0) tally_.nodata += counts.nodata;
  if (counts.out_of_range > 0) tally_.out_of_range += counts.out_of_range;
  if (counts.moved_off_marker > 0) tally_.moved_off_marker += counts.moved_off_marker;
  if (info().endian != std::endian::native) kernels::byteswap(to.dtype, out, out);
}

Result<Rows> RecodedView::read(const Window& window, Buffer& scratch) {
  if (method_ == Method::keep && info().endian == source_info().endian) {
    return read_source(window, scratch);
  }
  const std::uint64_t row_bytes = window.width * info().pixel_bytes();
  Buffer room;
  Buffer swapped;
  const Rows in = TRY(read_source(window, room));
  const MutableBytes out = scratch.reset(in.count() * row_bytes);
  // A block may have more rows than the cache holds.
  const std::uint32_t step = rows_per_block(std::max(row_bytes, in[0].size()));
  for (std::size_t index = 0; index < divide_up(in.count(), step); ++index) {
    const RowRange rows = RowRange{0, in.count()}.part(index, step);
    const Rows part = in.slice(rows);
    const MutableBytes part_out = out.subspan(rows.first * row_bytes, rows.count * row_bytes);
    if (const auto packed = part.packed()) {
      recode(*packed, part_out, swapped);
    } else if (in[0].size() < kShortRow) {
      const Buffer gathered(rows.count * in[0].size());
      part.copy_to(gathered.bytes());
      recode(gathered.bytes(), part_out, swapped);
    } else {
      for (std::uint32_t row = 0; row < rows.count; ++row)
        recode(part[row], part_out.subspan(row * row_bytes, row_bytes), swapped);
    }
  }
  return Rows(out, row_bytes);
}

}  // namespace talus
