#include "formats/tiff/block_raster.h"

#include "core/parallel.h"
#include "raster/strided_copy.h"
#include "talus/kernels.h"

namespace talus::tiff {
namespace {

/// A row of what GDAL reads where a block is left out: no-data, or else zero.
Bytes missing_row(const Coding& coding, std::size_t bytes, Buffer& room) {
  const std::vector<double> values(bytes / size_of(coding.dtype), coding.nodata.value_or(0));
  kernels::convert(DType::float64, std::as_bytes(std::span(values)), coding.dtype,
                   room.reset(bytes));
  return room.bytes();
}

bool share_one_scale(const std::vector<Coding>& bands) {
  return std::ranges::all_of(bands, [&](const Coding& band) {
    return band.scale == bands[0].scale && band.offset == bands[0].offset;
  });
}

}  // namespace

Result<std::unique_ptr<BlockRaster>> BlockRaster::open(Image& image, Metadata metadata) {
  const Layout& layout = image.layout();
  const auto dtype = layout.dtype();
  if (!dtype || layout.subsampled) {
    const bool is_complex = layout.sample_format > SAMPLEFORMAT_VOID;
    const std::string_view kind = is_complex                                    ? "complex"
                                  : layout.sample_format == SAMPLEFORMAT_IEEEFP ? "float"
                                  : dtype                                       ? "subsampled"
                                                                                : "integer";
    return inapplicable(Code::not_representable,
                        "the TIFF has {}-bit {} samples, which cannot be converted", layout.bits,
                        kind);
  }
  if (!image.is_decodable()) {
    return inapplicable(Code::unsupported_compression, "libtiff was built without compression {}",
                        layout.compression);
  }
  std::vector<Coding> stored = metadata.band_codings(*dtype);
  const bool is_uniform = share_one_scale(stored);
  metadata.coding = stored[0];
  if (!is_uniform) metadata.coding.scale = NAN;  // equals no coding, so the XML is never kept
  RasterInfo info{.width = layout.width,
                  .height = layout.height,
                  .bands = layout.bands,
                  .coding = is_uniform ? stored[0] : Coding{.dtype = DType::float64},
                  .is_picture = metadata.photometric == PHOTOMETRIC_RGB};
  if (!is_uniform && stored[0].nodata) info.coding.nodata = NAN;
  auto place = metadata.geo.georeference();
  if (place && place->transform.y_per_row > 0 && !place->transform.is_rotated()) {  // south-up
    place->transform = place->transform.flipped(info.height);
    info.in_source = info.in_source.flipped(info.height);
  }
  info.place_at(place);
  info.native = std::move(metadata);
  return std::make_unique<BlockRaster>(std::move(info), image, std::move(stored));
}

std::uint64_t BlockRaster::stored_row_bytes() const {
  return std::uint64_t{info().width} * info().bands * size_of(stored_[0].dtype);
}

std::uint64_t BlockRaster::memory_to_prepare(std::uint32_t rows) const {
  const std::uint64_t shelf = image_.layout().block_height;
  const std::uint64_t spanned = (divide_up(rows - 1, shelf) + 1) * shelf;
  const std::uint64_t held =
      saturating_product(std::min<std::uint64_t>(spanned, info().height), stored_row_bytes());
  return saturating_sum(held, image_.memory_to_decode());
}

Status BlockRaster::place_block(std::uint32_t shelf, std::uint64_t column, std::uint32_t plane) {
  const Layout& layout = image_.layout();
  Buffer room;
  const Bytes block = TRY(image_.decode(
      (plane * layout.blocks_down() + shelf) * layout.blocks_across() + column, room));
  const DType dtype = stored_[0].dtype;
  const std::uint64_t pixel_bytes = info().bands * size_of(dtype);
  const std::uint64_t left = column * layout.block_width;
  const std::uint64_t length =
      std::min<std::uint64_t>(layout.block_width, layout.width - left) * pixel_bytes;
  const std::uint64_t plane_length = length / layout.planes();
  const Bytes missing = block.empty() ? missing_row(stored_[0], plane_length, room) : Bytes();
  const RowRange rows = RowRange{0, layout.height}.part(shelf, layout.block_height);
  for (std::uint32_t row = 0; row < rows.count; ++row) {
    const Bytes in =
        block.empty() ? missing : block.subspan(row * layout.block_row_bytes(), plane_length);
    const MutableBytes out = samples_.bytes().subspan(
        (rows.first + row - held_.first) * stored_row_bytes() + left * pixel_bytes, length);
    if (layout.planes() == 1) {
      std::ranges::copy(in, out.begin());
    } else {
      copy_band(dtype, in, {}, out, {plane, layout.planes()});
    }
  }
  return {};
}

Status BlockRaster::prepare(RowRange rows) {
  rows = as_stored(rows);
  if (rows.first >= held_.first && rows.end() <= held_.end()) return {};
  const Layout& layout = image_.layout();
  const RowRange all{0, layout.height};
  const std::uint32_t top = rows.first / layout.block_height;
  const std::uint32_t bottom = (rows.end() - 1) / layout.block_height;
  const std::uint32_t first = all.part(top, layout.block_height).first;

  // Going down a raster, the last shelf of one slab is often the first of the next.
  const std::uint32_t kept = first >= held_.first && first < held_.end() ? held_.end() - first : 0;
  if (kept > 0) {
    std::shift_left(samples_.bytes().begin(), samples_.bytes().end(),
                    static_cast<std::ptrdiff_t>((held_.count - kept) * stored_row_bytes()));
  }
  held_ = {first, all.part(bottom, layout.block_height).end() - first};
  if (samples_.size() == 0) {
    samples_.reset(memory_to_prepare(rows.count) - image_.memory_to_decode());
  }
  samples_.resize(held_.count * stored_row_bytes());

  const std::uint32_t next = top + kept / layout.block_height;
  const std::uint64_t in_shelf = layout.blocks_across() * layout.planes();
  Status placed = for_each_index((bottom + 1 - next) * in_shelf, [&](std::size_t index) {
    const auto plane = static_cast<std::uint32_t>(index % in_shelf / layout.blocks_across());
    return place_block(next + static_cast<std::uint32_t>(index / in_shelf),
                       index % layout.blocks_across(), plane);
  });
  if (!placed) held_ = {};
  return placed;
}

Rows BlockRaster::unscale(Rows rows, Buffer& scratch) const {
  const Bytes packed = rows.packed().value_or(Bytes());
  const MutableBytes out = scratch.reset(rows.count() * info().row_bytes());
  const Buffer band_samples(packed.size() / stored_.size());
  const Buffer band_values(out.size() / stored_.size());
  for (std::size_t band = 0; band < stored_.size(); ++band) {
    copy_band(stored_[band].dtype, packed, {band, stored_.size()}, band_samples.bytes(), {});
    kernels::rescale(stored_[band], band_samples.bytes(), info().coding, band_values.bytes());
    copy_band(DType::float64, band_values.bytes(), {}, out, {band, stored_.size()});
  }
  return {out, info().row_bytes()};
}

Result<Rows> BlockRaster::read(RowRange rows, Buffer& scratch) {
  rows = as_stored(rows);
  Rows view =
      Rows(samples_.bytes(), stored_row_bytes()).slice({rows.first - held_.first, rows.count});
  if (!share_one_scale(stored_)) view = unscale(view, scratch);
  return info().is_in_place() ? view : view.flipped();
}

}  // namespace talus::tiff
