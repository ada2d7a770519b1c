#include "raster/views.h"

#include "core/text.h"
#include "talus/kernels.h"

namespace talus {
namespace {

RasterInfo with_one_band(RasterInfo info, std::uint32_t band) {
  info.metadata = items_of_band(std::move(info.metadata), band + 1);
  info.bands = 1;
  info.is_picture = false;
  info.mask = Mask::none;
  return info;
}

RasterInfo upside_down(RasterInfo info) {
  info.in_source = info.in_source.flipped(info.height);
  if (info.geotransform) info.geotransform = info.geotransform->flipped(info.height);
  return info;
}

}  // namespace

Result<Rows> RowwiseView::read(const Window& window, Buffer& scratch) {
  Buffer room;
  const Rows in = TRY(read_source(window, room));
  const std::uint64_t row_bytes = window.width * info().pixel_bytes();
  const MutableBytes out = scratch.reset(in.count() * row_bytes);
  for (std::uint32_t row = 0; row < in.count(); ++row) {
    TRY(convert_row(in[row], out.subspan(row * row_bytes, row_bytes)));
  }
  return Rows(out, row_bytes);
}

Bytes in_native_order(const RasterInfo& info, Bytes samples, Buffer& room) {
  if (info.endian == std::endian::native) return samples;
  kernels::byteswap(info.coding.dtype, samples, room.reset(samples.size()));
  return room.bytes();
}

Failure picture_for_heights(const RasterInfo& info) {
  return inapplicable(
      Code::not_representable,
      "this is a picture with {} channels; if it holds heights, use --band N or --input-encoding",
      info.bands);
}

Failure no_such_band(std::uint32_t band, std::uint32_t bands) {
  return fail(Code::not_representable, "there is no --band {}: the raster has {}", band,
              count_of(bands, "band"));
}

BandView::BandView(Raster& source, std::uint32_t band)
    : RowwiseView(source, with_one_band(source.info(), band)), band_(band) {}

Status BandView::convert_row(Bytes in, MutableBytes out) const {
  copy_band(info().coding.dtype, in, {band_, source_info().bands}, out, {});
  return {};
}

FlippedView::FlippedView(Raster& source) : RasterView(upside_down(source.info()), source) {}

std::optional<BlockGrid> FlippedView::blocks() const {
  auto grid = RasterView::blocks();
  if (grid) grid->top = (info().height - grid->top) % grid->size.height;
  return grid;
}

std::optional<BlockGrid> WindowView::blocks() const {
  auto grid = RasterView::blocks();
  if (!grid) return grid;
  const auto start_within = [](std::uint32_t start, std::uint32_t skipped, std::uint32_t side) {
    return static_cast<std::uint32_t>((std::uint64_t{start} + side - skipped % side) % side);
  };
  grid->top = start_within(grid->top, window_.rows.first, grid->size.height);
  grid->left = start_within(grid->left, window_.left, grid->size.width);
  return grid;
}

RasterInfo crop(RasterInfo info, const Window& window) {
  info.width = window.width;
  info.height = window.rows.count;
  info.in_source = info.in_source.from(window.left, window.rows.first);
  if (info.geotransform)
    info.geotransform = info.geotransform->from(window.left, window.rows.first);
  return info;
}

}  // namespace talus
