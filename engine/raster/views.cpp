#include "raster/views.h"

#include "raster/strided_copy.h"

namespace talus {
namespace {

RasterInfo with_one_band(RasterInfo info) {
  info.bands = 1;
  info.is_picture = false;
  return info;
}

RasterInfo upside_down(RasterInfo info) {
  info.in_source = info.in_source.flipped(info.height);
  if (info.georeference) {
    info.georeference->transform = info.georeference->transform.flipped(info.height);
  }
  return info;
}

}  // namespace

BandView::BandView(Raster& source, std::uint32_t band)
    : RasterView(with_one_band(source.info()), source), band_(band) {}

Result<Rows> BandView::read(RowRange rows, Buffer& scratch) {
  Buffer room;
  const Rows pixels = TRY(read_source(rows, room));
  const std::uint64_t row_bytes = info().row_bytes();
  const MutableBytes out = scratch.reset(rows.count * row_bytes);
  for (std::uint32_t row = 0; row < rows.count; ++row) {
    copy_band(info().coding.dtype, pixels[row], {band_, source_info().bands},
              out.subspan(row * row_bytes), {});
  }
  return Rows(out, row_bytes);
}

FlippedView::FlippedView(Raster& source) : RasterView(upside_down(source.info()), source) {}

RasterInfo crop(RasterInfo info, const Window& window) {
  info.width = window.width;
  info.height = window.rows.count;
  info.in_source = info.in_source.from(window.left, window.rows.first);
  if (info.georeference) {
    info.georeference->transform =
        info.georeference->transform.from(window.left, window.rows.first);
  }
  return info;
}

Result<Rows> WindowView::read(RowRange rows, Buffer& scratch) {
  return TRY(read_source(rows, scratch))
      .columns(window_.left * info().pixel_bytes(), info().row_bytes());
}

}  // namespace talus
