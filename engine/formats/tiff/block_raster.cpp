#include "formats/tiff/block_raster.h"

#include "core/parallel.h"
#include "formats/tiff/unpack.h"
#include "raster/odd_samples.h"
#include "raster/strided_copy.h"
#include "talus/kernels.h"

namespace talus::tiff {
namespace {

/// A row of what GDAL reads where a block is left out: no-data, or else zero.
Bytes missing_row(const Layout& layout, const Coding& coding, std::size_t bytes, Buffer& room) {
  const double marker = coding.nodata.value_or(0);
  if (layout.has_wide_integers()) {
    std::ranges::fill(as_span_of<std::uint64_t>(room.reset(bytes)),
                      wide_integer(marker, layout.sample_format == SAMPLEFORMAT_INT));
    return room.bytes();
  }
  const std::vector<double> values(bytes / size_of(coding.dtype), marker);
  kernels::convert(DType::float64, std::as_bytes(std::span(values)), coding.dtype,
                   room.reset(bytes));
  return room.bytes();
}

}  // namespace

Result<std::unique_ptr<BlockRaster>> BlockRaster::open(Image& image, std::optional<double> nodata) {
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
  return std::make_unique<BlockRaster>(
      RasterInfo{layout.width, layout.height, layout.bands, {.dtype = *dtype, .nodata = nodata}},
      image);
}

std::uint64_t BlockRaster::memory_to_prepare(std::uint32_t rows) const {
  const std::uint64_t shelf = image_.layout().block_height;
  const std::uint64_t spanned = (divide_up(rows - 1, shelf) + 1) * shelf;
  const std::uint64_t held =
      saturating_product(std::min<std::uint64_t>(spanned, info().height), info().row_bytes());
  return saturating_sum(held, image_.memory_to_decode());
}

Status BlockRaster::place_block(std::uint32_t shelf, std::uint64_t column, std::uint32_t plane) {
  const Layout& layout = image_.layout();
  Buffer room;
  const Bytes block = TRY(image_.decode(
      (plane * layout.blocks_down() + shelf) * layout.blocks_across() + column, room));
  const DType dtype = info().coding.dtype;
  const std::uint64_t pixel_bytes = info().bands * size_of(dtype);
  const std::uint64_t left = column * layout.block_width;
  const std::uint64_t length =
      std::min<std::uint64_t>(layout.block_width, layout.width - left) * pixel_bytes;
  const std::uint64_t plane_length = length / layout.planes();
  const Bytes missing =
      block.empty() ? missing_row(layout, info().coding, plane_length, room) : Bytes();
  const RowRange rows = RowRange{0, layout.height}.part(shelf, layout.block_height);
  Buffer widened;
  for (std::uint32_t row = 0; row < rows.count; ++row) {
    Bytes in = block.empty() ? missing : block.subspan(row * layout.block_row_bytes());
    if (layout.is_packed() && !block.empty()) {
      unpack_samples(layout, in, widened.reset(plane_length));
      in = widened.bytes();
    }
    in = in.first(plane_length);
    const MutableBytes out = samples_.bytes().subspan(
        (rows.first + row - held_.first) * info().row_bytes() + left * pixel_bytes, length);
    if (layout.planes() == 1) {
      copy_bytes(in, out);
    } else {
      copy_band(dtype, in, {}, out, {plane, layout.planes()});
    }
  }
  return {};
}

Status BlockRaster::prepare(RowRange rows) {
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
                    static_cast<std::ptrdiff_t>((held_.count - kept) * info().row_bytes()));
  }
  held_ = {first, all.part(bottom, layout.block_height).end() - first};
  if (samples_.size() == 0) {
    samples_.reset(memory_to_prepare(rows.count) - image_.memory_to_decode());
  }
  samples_.resize(held_.count * info().row_bytes());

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

Result<Rows> BlockRaster::read(RowRange rows, Buffer& /*scratch*/) {
  return Rows(samples_.bytes(), info().row_bytes()).slice({rows.first - held_.first, rows.count});
}

}  // namespace talus::tiff
