#include "raster/markers.h"

#include "talus/kernels.h"

namespace talus {

std::optional<double> usual_marker(const RasterInfo& info, double height) {
  constexpr std::array kLow{-999.0, -9999.0, -32767.0, -32768.0, -99999.0, -999999.0};
  constexpr std::array kHigh{9999.0, 32767.0, 65535.0, 99999.0};
  if (!std::isfinite(height) || info.coding.scale == 0 || info.is_picture) return std::nullopt;
  const double stored = (height - info.coding.offset) / info.coding.scale;
  if (std::abs(stored) >= 1e30) return stored;
  // A scaled raster may use all of its type.
  if (info.coding_in_unit().is_scaled()) return std::nullopt;
  const auto is_near = [&](double marker) {
    return std::abs(stored - marker) <= 1e-7 * std::abs(marker);
  };
  return std::ranges::any_of(kLow, is_near) || std::ranges::any_of(kHigh, is_near)
             ? std::optional(std::round(stored))
             : std::nullopt;
}

Failure unstated_nodata(double marker) {
  return fail(Code::unstated_nodata,
              "it has a plateau at {:.9g}, but does not state that as its nodata value; if those "
              "are voids, use --input-nodata {:.9g}",
              marker, marker);
}

Result<Rows> MarkerWatch::read(const Window& window, Buffer& scratch) {
  const Rows rows = TRY(read_source(window, scratch));
  if (info().bands > 1 || found()) return rows;
  Buffer swapped;
  const auto range_of = [&](Bytes samples) {
    return kernels::min_max(info().coding, in_native_order(info(), samples, swapped));
  };
  const auto is_marker = [&](double height) { return usual_marker(info(), height).has_value(); };
  if (const auto all = rows.packed()) {
    if (const auto seen = range_of(*all); !is_marker(seen.min) && !is_marker(seen.max)) return rows;
  }
  std::vector<double> heights;
  for (std::uint32_t row = 0; row < rows.count(); ++row) {
    const kernels::Statistics seen = range_of(rows[row]);
    if (!is_marker(seen.min) && !is_marker(seen.max)) continue;
    const double marker = is_marker(seen.min) ? seen.min : seen.max;
    heights.resize(window.width);
    kernels::rescale(info().coding, in_native_order(info(), rows[row], swapped), {DType::float64},
                     std::as_writable_bytes(std::span(heights)));
    const auto is_at_brink = [&](double a, double b) {
      return (a == marker || b == marker) && is_brink(a, b);
    };
    const bool has_plateau =
        std::search_n(heights.begin(), heights.end(), 2, marker) != heights.end();
    if (has_plateau &&
        (seen.min == seen.max || std::ranges::adjacent_find(heights, is_at_brink) != heights.end()))
      found_ = usual_marker(info(), marker).value_or(NAN);
  }
  return rows;
}

}  // namespace talus
