#include "surface/coding.h"

#include "kernels/dtype.h"
#include "raster/masks.h"
#include "surface/canvas.h"

namespace talus {

DType float_for_all(const SourceIndex& index) {
  const auto fits_float32 = [](const Coding& own) {
    return own.dtype == DType::float32 || size_of(own.dtype) <= 2;
  };
  return std::ranges::all_of(index.entries, fits_float32, &SourceEntry::coding) ? DType::float32
                                                                                : DType::float64;
}

MosaicCoding choose_coding(const SourceIndex& index, const ChosenFrame& chosen) {
  if (!chosen.copied || index.datums.changes_heights()) return {kResampledCoding};
  const Coding& first = index.entries[0].coding;
  const auto all = [&](const auto& holds) {
    return std::ranges::all_of(index.entries, holds, &SourceEntry::coding);
  };
  if (all(std::bind_front(is_same_coding, first))) {
    if (!std::isnan(stored_nodata(first)) ||
        cover(*chosen.copied, {0, 0, chosen.frame.width, chosen.frame.height}))
      return {first, {}, true};
    if (is_float(first.dtype)) return {with_free_nodata(first), {}, true};
  }
  if (!is_float(first.dtype) && all([&](const Coding& other) {
        return other.dtype == first.dtype && other.scale == first.scale &&
               other.offset == first.offset;
      })) {
    return {with_free_nodata({first.dtype, first.scale, first.offset}),
            first.is_scaled() ? std::nullopt : std::optional(first.dtype)};
  }
  return {with_free_nodata({float_for_all(index)})};
}

}  // namespace talus
