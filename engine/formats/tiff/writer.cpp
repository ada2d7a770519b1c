// libtiff writes the structure. The strips and tiles are made here, in parallel, and handed over
// raw.

#include "formats/tiff/writer.h"

#include "bytes/deflate.h"
#include "formats/tiff/metadata.h"
#include "formats/tiff/predictor.h"

namespace talus::tiff {
namespace {

constexpr int kDefaultLevel = 1;  // on terrain, 2 takes twice as long to save 2 or 3%
constexpr std::uint32_t kTileSide = 256;

/// Tiles are a multiple of 16 wide and high.
std::uint32_t tile_side(std::uint32_t raster_side) {
  return raster_side >= kTileSide ? kTileSide
                                  : static_cast<std::uint32_t>(16 * divide_up(raster_side, 16));
}

/// Classic TIFF ends at 4 GiB. What deflate will save is not known yet, but what it may add is.
bool needs_big_tiff(const RasterInfo& info) {
  const std::uint64_t padded =
      saturating_product(info.pixel_bytes(), std::uint64_t{info.width} + tile_side(info.width),
                         std::uint64_t{info.height} + tile_side(info.height));
  return padded > 4000 * kMiB;
}

int sample_format(DType dtype) {
  if (is_float(dtype)) return SAMPLEFORMAT_IEEEFP;
  return limits_of(dtype).min < 0 ? SAMPLEFORMAT_INT : SAMPLEFORMAT_UINT;
}

Result<std::unique_ptr<File>> start_file(const RasterInfo& info, std::endian endian, Sink& sink) {
  auto file = TRY(File::create(sink, endian, needs_big_tiff(info)));
  TIFF* tiff = file->get();
  TIFFSetField(tiff, TIFFTAG_IMAGEWIDTH, info.width);
  TIFFSetField(tiff, TIFFTAG_IMAGELENGTH, info.height);
  TIFFSetField(tiff, TIFFTAG_SAMPLESPERPIXEL, info.bands);
  TIFFSetField(tiff, TIFFTAG_BITSPERSAMPLE, static_cast<int>(8 * size_of(info.coding.dtype)));
  TIFFSetField(tiff, TIFFTAG_SAMPLEFORMAT, sample_format(info.coding.dtype));
  TIFFSetField(tiff, TIFFTAG_PLANARCONFIG, PLANARCONFIG_CONTIG);
  Metadata::describing(info).write(*file);
  return file;
}

Status put_block(File& file, decltype(TIFFWriteRawTile) write, std::uint32_t index, Bytes bytes) {
  // libtiff only reads from the pointer.
  if (write(file.get(), index, const_cast<std::byte*>(bytes.data()),
            static_cast<tmsize_t>(bytes.size())) >= 0) {
    return {};
  }
  return file.explain(Code::not_representable, std::nullopt, "the TIFF cannot be written");
}

Status finish_file(File& file) {
  if (TIFFFlush(file.get()) == 1 && !file.complained()) return {};
  return file.explain(Code::not_representable, std::nullopt, "the TIFF cannot be written");
}

Status write_strips(const RowBlocks& blocks, Sink& sink) {
  const auto file = TRY(start_file(blocks.info(), blocks.info().endian, sink));
  TIFFSetField(file->get(), TIFFTAG_ROWSPERSTRIP, blocks.block_rows());
  std::uint32_t strips = 0;
  TRY(blocks.in_order(
      [&](Bytes samples) { return put_block(*file, TIFFWriteRawStrip, strips++, samples); }));
  return finish_file(*file);
}

class TileEncoder {
 public:
  TileEncoder(const RasterInfo& info, std::endian endian, int level)
      : coding_{is_float(info.coding.dtype) ? Predictor::floating_point : Predictor::horizontal,
                info.coding.dtype, info.bands, endian},
        row_bytes_(tile_side(info.width) * info.pixel_bytes()),
        height_(tile_side(info.height)),
        level_(level) {}

  [[nodiscard]] Predictor predictor() const { return coding_.predictor; }

  /// Compresses the `column`th tile of these rows.
  [[nodiscard]] Buffer encode(Rows rows, std::size_t column) const {
    const Buffer tile(row_bytes_ * height_);
    const Buffer line(row_bytes_);
    MutableBytes rest = tile.bytes();
    for (std::uint32_t row = 0; row < rows.count(); ++row, rest = rest.subspan(row_bytes_)) {
      const Bytes from_here = rows[row].subspan(column * row_bytes_);
      const auto padding =
          std::ranges::copy(from_here.first(std::min(from_here.size(), row_bytes_)),
                            line.bytes().begin())
              .out;
      std::fill(padding, line.bytes().end(), std::byte{});
      encode_row(coding_, line.bytes(), rest.first(row_bytes_));
    }
    std::ranges::fill(rest, std::byte{});
    Buffer deflated;
    deflate(Framing::zlib, level_, tile.bytes(), deflated);
    return deflated;
  }

 private:
  RowCoding coding_;
  std::size_t row_bytes_;
  std::uint32_t height_;
  int level_;
};

Status write_tiles(std::endian endian, int level, const RowBlocks& blocks, Sink& sink) {
  const RasterInfo& info = blocks.info();
  const TileEncoder encoder(info, endian, level);
  const auto file = TRY(start_file(info, endian, sink));
  TIFFSetField(file->get(), TIFFTAG_TILEWIDTH, tile_side(info.width));
  TIFFSetField(file->get(), TIFFTAG_TILELENGTH, tile_side(info.height));
  TIFFSetField(file->get(), TIFFTAG_COMPRESSION, COMPRESSION_ADOBE_DEFLATE);
  TIFFSetField(file->get(), TIFFTAG_PREDICTOR, static_cast<int>(encoder.predictor()));

  const auto encode_shelf = [&](RowRange, Bytes samples) -> Result<std::vector<Buffer>> {
    std::vector<Buffer> shelf(divide_up(info.width, tile_side(info.width)));
    TRY(for_each_index(shelf.size(), [&](std::size_t column) {
      shelf[column] = encoder.encode(Rows(samples, info.row_bytes()), column);
      return Status();
    }));
    return shelf;
  };
  std::uint32_t tiles = 0;
  TRY(blocks.run(encode_shelf, [&](Bytes, const std::vector<Buffer>& shelf) -> Status {
    for (const Buffer& tile : shelf) TRY(put_block(*file, TIFFWriteRawTile, tiles++, tile.bytes()));
    return {};
  }));
  return finish_file(*file);
}

}  // namespace

Result<RasterTarget> raster_target(const RasterRequest& request) {
  const auto* own = std::any_cast<Metadata>(&request.source.native);
  const std::endian endian =
      request.options.endian.value_or(own != nullptr ? own->endian : std::endian::little);
  const bool keeps = request.keeps_samples() && !request.options.dtype;
  RasterTarget target{.extension = ".tif",
                      .dtype = keeps ? request.source.coding.dtype : request.dtype(),
                      .endian = endian,
                      .scaling = keeps ? Scaling::kept : Scaling::real,
                      .markers = Markers::any,
                      .max_bands = std::numeric_limits<std::uint16_t>::max(),
                      .compresses = request.compresses(),
                      .write = write_strips};
  if (target.compresses) {
    target.endian = std::endian::native;  // the predictor comes first
    target.swaps_itself = true;
    target.block_rows = kTileSide;
    target.memory = [](const RowBlocks& blocks) {
      const RasterInfo& info = blocks.info();
      const std::uint64_t tile =
          info.pixel_bytes() * tile_side(info.width) * tile_side(info.height);
      return saturating_sum(blocks.memory(), 2 * tile);
    };
    target.write =
        std::bind_front(write_tiles, endian, request.options.level.value_or(kDefaultLevel));
  }
  return target;
}

}  // namespace talus::tiff
