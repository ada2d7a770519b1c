#include "output/recoded_view.h"

#include <cmath>

#include "kernels/proof.h"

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

RecodedView::RecodedView(RasterInfo info, Raster& source, const Recoding& recoding, Tally& tally)
    : RasterView(std::move(info), source), recoding_(recoding), tally_(tally) {
  const Coding& from = source.info().coding;
  const Coding& to = this->info().coding;
  if (from.scale != to.scale || from.offset != to.offset || recoding.rescale.fill ||
      recoding.rescale.limits || recoding.step > 0 || !has_same_nodata(from, to)) {
    return;
  }
  if (from.dtype == to.dtype) {
    method_ = Method::keep;
  } else if (widens(from.dtype, to.dtype) ||
             (!to.nodata && (is_float(to.dtype) || !is_float(from.dtype)))) {
    method_ = Method::convert;
  }
}

kernels::RescaleCounts RecodedView::store(Bytes in, MutableBytes out) const {
  const Coding& from = source_info().coding;
  if (method_ == Method::rescale)
    return kernels::rescale(from, in, info().coding, out, recoding_.rescale);
  return {.out_of_range = kernels::convert(from.dtype, in, info().coding.dtype, out)};
}

/// What is stored is read back as a reader would, and held against what it stands for.
kernels::RescaleCounts RecodedView::store_within_bound(Bytes in, MutableBytes out, double bound) {
  constexpr Coding kReal{DType::float64};
  constexpr double kLastBits = 1e-9;  // of a reader's arithmetic, in metres
  const Coding& to = info().coding;
  const Buffer given(out.size() / size_of(to.dtype) * sizeof(double));
  const Buffer made(given.size());
  const auto before = as_span_of<double>(given.bytes());
  const auto after = as_span_of<double>(made.bytes());
  kernels::rescale(source_info().coding, in, kReal, given.bytes());
  if (recoding_.step > 0) kernels::round_to_step(before, recoding_.step, after);
  const kernels::RescaleCounts counts =
      recoding_.step > 0 ? kernels::rescale(kReal, made.bytes(), to, out, recoding_.rescale)
                         : store(in, out);
  kernels::rescale(to, out, kReal, made.bytes());
  kernels::Difference moved;
  kernels::add_difference(before, after, bound > 0 ? bound + kLastBits : 0, 0, moved);
  if (moved.beyond == 0) return counts;
  tally_.beyond_bound += moved.beyond;
  for (double worst = tally_.worst_error; worst < moved.max;)
    tally_.worst_error.compare_exchange_weak(worst, moved.max);
  return counts;
}

void RecodedView::recode(Bytes in, MutableBytes out, Buffer& swapped) {
  const Coding& from = source_info().coding;
  const Coding& to = info().coding;
  if (method_ == Method::keep) return kernels::byteswap(from.dtype, in, out);
  in = in_native_order(source_info(), in, swapped);
  const kernels::RescaleCounts counts =
      recoding_.max_error ? store_within_bound(in, out, *recoding_.max_error) : store(in, out);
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
