#include "raster/masks.h"

#include "core/byte_reader.h"
#include "kernels/dtype.h"
#include "talus/kernels.h"

namespace talus {
namespace {

RasterInfo with_mask_band(RasterInfo info) {
  ++info.bands;
  info.mask = Mask::apart;
  return info;
}

RasterInfo without_mask_band(RasterInfo info) {
  --info.bands;
  info.mask = Mask::none;
  return info;
}

RasterInfo with_nodata(RasterInfo info) {
  info.endian = std::endian::native;
  info.coding = with_free_nodata(info.coding);
  return info;
}

}  // namespace

Coding with_free_nodata(Coding coding) {
  if (!std::isnan(stored_nodata(coding))) return coding;
  if (!is_float(coding.dtype)) {
    constexpr std::array kWider{DType::int16, DType::int32, DType::float64};
    coding.dtype = kWider.at(std::countr_zero(size_of(coding.dtype)));
  }
  coding.nodata = is_float(coding.dtype) ? NAN : limits_of(coding.dtype).min;
  return coding;
}

MaskBandView::MaskBandView(Raster& source, Raster& mask)
    : Raster(with_mask_band(source.info())), source_(source), mask_(mask) {}

std::optional<BlockGrid> MaskBandView::blocks() const {
  const auto own = source_.blocks();
  const auto masks = mask_.blocks();
  if (!own || !masks) return std::nullopt;
  return BlockGrid{.size = {std::max(own->size.width, masks->size.width),
                            std::max(own->size.height, masks->size.height)},
                   .is_checked_alone = own->is_checked_alone && masks->is_checked_alone};
}

Result<Rows> MaskBandView::read(const Window& window, Buffer& scratch) {
  Buffer pixel_room;
  Buffer mask_room;
  const Rows pixels = TRY(source_.read(window, pixel_room));
  const Rows masks = TRY(mask_.read(window, mask_room));
  const std::uint64_t row_bytes = window.width * info().pixel_bytes();
  const MutableBytes joined = scratch.reset(pixels.count() * row_bytes);
  auto out = joined.begin();
  for (std::uint32_t row = 0; row < pixels.count(); ++row) {
    for (ByteReader in(pixels[row]), mask(masks[row]); !in.at_end();) {
      out = std::ranges::copy(in.bytes(source_.info().pixel_bytes()), out).out;
      const bool present = is_present(mask.bytes(mask_.info().pixel_bytes()));
      out = std::fill_n(out, size_of(info().coding.dtype), present ? std::byte{1} : std::byte{});
    }
  }
  return Rows(joined, row_bytes);
}

MarkedView::MarkedView(Raster& source)
    : RowwiseView(source, with_nodata(without_mask_band(source.info()))) {}

Status MarkedView::convert_row(Bytes in, MutableBytes out) const {
  const DType from = source_info().coding.dtype;
  Buffer swapped;
  const Buffer values(in.size() / size_of(from) * size_of(info().coding.dtype));
  kernels::convert(from, in_native_order(source_info(), in, swapped), info().coding.dtype,
                   values.bytes());
  visit_dtype(info().coding.dtype, [&]<class T>(T) {
    const auto nodata = static_cast<T>(stored_nodata(info().coding));
    const std::size_t bands = info().bands;
    auto next = as_span_of<T>(out).begin();
    for (auto rest = as_span_of<T>(values.bytes()); !rest.empty(); rest = rest.subspan(bands + 1)) {
      for (const T sample : rest.first(bands)) *next++ = rest[bands] != 0 ? sample : nodata;
    }
  });
  return {};
}

UnmaskedView::UnmaskedView(Raster& source)
    : RowwiseView(source, without_mask_band(source.info())) {}

Status UnmaskedView::convert_row(Bytes in, MutableBytes out) const {
  auto next = out.begin();
  for (ByteReader pixels(in); !pixels.at_end();) {
    next = std::ranges::copy(pixels.bytes(source_info().pixel_bytes()).first(info().pixel_bytes()),
                             next)
               .out;
  }
  return {};
}

}  // namespace talus
