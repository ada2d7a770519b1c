// libtiff writes the structure. The strips and tiles are made here, in parallel, and handed over
// raw.

#include "formats/tiff/writer.h"

#include "codecs/deflate.h"
#include "codecs/zstd.h"
#include "formats/tiff/geo_crs.h"
#include "formats/tiff/lerc.h"
#include "formats/tiff/mask_writer.h"
#include "formats/tiff/metadata.h"
#include "formats/tiff/predictor.h"
#include "raster/masks.h"

namespace talus::tiff {
namespace {

constexpr int kDefaultLevel = 1;  // on terrain, 2 takes twice as long to save 2 or 3%
constexpr std::uint32_t kTileSide = 256;

struct Codec {
  Compression compression = Compression::none;
  int level = kDefaultLevel;
  double step = 0;  ///< that the heights were rounded to
};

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

void start_image(File& file, const RasterInfo& info) {
  TIFF* tiff = file.get();
  TIFFSetField(tiff, TIFFTAG_IMAGEWIDTH, info.width);
  TIFFSetField(tiff, TIFFTAG_IMAGELENGTH, info.height);
  TIFFSetField(tiff, TIFFTAG_SAMPLESPERPIXEL, info.bands);
  TIFFSetField(tiff, TIFFTAG_BITSPERSAMPLE, static_cast<int>(8 * size_of(info.coding.dtype)));
  TIFFSetField(tiff, TIFFTAG_SAMPLEFORMAT, sample_format(info.coding.dtype));
  TIFFSetField(tiff, TIFFTAG_PLANARCONFIG, PLANARCONFIG_CONTIG);
  Metadata::describing(info).write(file);
}

Status write_strips(const RowBlocks& blocks, File& file) {
  TIFFSetField(file.get(), TIFFTAG_ROWSPERSTRIP, blocks.block_rows());
  std::uint32_t strips = 0;
  return blocks.in_order([&](Bytes samples) { return file.put_block(strips++, samples); });
}

class TileEncoder {
 public:
  TileEncoder(const RasterInfo& info, std::endian endian, Codec codec)
      : coding_{is_float(info.coding.dtype) ? Predictor::floating_point : Predictor::horizontal,
                size_of(info.coding.dtype), info.bands, endian},
        row_bytes_(tile_side(info.width) * info.pixel_bytes()),
        height_(tile_side(info.height)),
        codec_(codec),
        tile_{tile_side(info.width), height_, info.bands, info.coding} {}

  void set_tags(File& file) const {
    TIFFSetField(file.get(), TIFFTAG_TILEWIDTH, tile_.width);
    TIFFSetField(file.get(), TIFFTAG_TILELENGTH, tile_.height);
    TIFFSetField(file.get(), TIFFTAG_COMPRESSION,
                 is_lerc()                                 ? COMPRESSION_LERC
                 : codec_.compression == Compression::zstd ? COMPRESSION_ZSTD
                                                           : COMPRESSION_ADOBE_DEFLATE);
    if (!is_lerc())
      TIFFSetField(file.get(), TIFFTAG_PREDICTOR, static_cast<int>(coding_.predictor));
  }

  /// Compresses the `column`th tile of these rows.
  [[nodiscard]] Result<Buffer> encode(Rows rows, std::size_t column) const {
    const Buffer tile(row_bytes_ * height_);
    const Buffer padded(row_bytes_);
    const Buffer scratch(row_bytes_);
    std::ranges::fill(padded.bytes(), std::byte{});
    MutableBytes rest = tile.bytes();
    for (std::uint32_t row = 0; row < rows.count(); ++row, rest = rest.subspan(row_bytes_)) {
      const Bytes from_here = rows[row].subspan(column * row_bytes_);
      if (from_here.size() < row_bytes_) copy_bytes(from_here, padded.bytes());
      const Bytes line =
          from_here.size() < row_bytes_ ? padded.bytes() : from_here.first(row_bytes_);
      is_lerc() ? copy_bytes(line, rest)
                : encode_row(coding_, line, rest.first(row_bytes_), scratch.bytes());
    }
    std::ranges::fill(rest, std::byte{});
    if (is_lerc()) return compress_lerc(tile_, codec_.step, tile.bytes());
    if (codec_.compression == Compression::zstd) return compress_zstd(codec_.level, tile.bytes());
    Buffer deflated;
    deflate(Framing::zlib, codec_.level, tile.bytes(), deflated);
    return deflated;
  }

 private:
  [[nodiscard]] bool is_lerc() const { return codec_.compression == Compression::lerc; }

  RowCoding coding_;
  std::size_t row_bytes_;
  std::uint32_t height_;
  Codec codec_;
  RasterInfo tile_;
};

Status write_tiles(std::endian endian, Codec codec, const RowBlocks& blocks, File& file) {
  const RasterInfo& info = blocks.info();
  const TileEncoder encoder(info, endian, codec);
  encoder.set_tags(file);
  const auto encode_shelf = [&](RowRange, Bytes samples) -> Result<std::vector<Buffer>> {
    std::vector<Buffer> shelf(divide_up(info.width, tile_side(info.width)));
    TRY(for_each_index(shelf.size(), [&](std::size_t column) -> Status {
      shelf[column] = TRY(encoder.encode(Rows(samples, info.row_bytes()), column));
      return Status();
    }));
    return shelf;
  };
  std::uint32_t tiles = 0;
  return blocks.run(encode_shelf, [&](Bytes, const std::vector<Buffer>& shelf) -> Status {
    for (const Buffer& tile : shelf) TRY(file.put_block(tiles++, tile.bytes()));
    return {};
  });
}

Status write(std::endian endian, Codec codec, const RowBlocks& blocks, Sink& sink) {
  const auto file = TRY(File::create(sink, endian, needs_big_tiff(blocks.info())));
  const auto write_image = [&](const RowBlocks& image) {
    start_image(*file, image.info());
    return codec.compression != Compression::none ? write_tiles(endian, codec, image, *file)
                                                  : write_strips(image, *file);
  };
  if (blocks.info().mask == Mask::apart) {
    UnmaskedView values(blocks.raster());
    TRY(write_image(blocks.over(values)));
    TRY(write_mask(*file, blocks));
  } else {
    TRY(write_image(blocks));
  }
  return file->end_image();
}

Result<std::vector<std::string>> losses_of(const RasterInfo& source, const Metadata* own) {
  auto losses = own != nullptr ? own->losses : std::vector<std::string>();
  if (own != nullptr && own->crs == source.crs) return losses;
  if (const auto keys = keys_for(source.crs); !keys) {
    if (!is_unknown_crs(keys.error())) return Failure(keys.error());
    losses.emplace_back("GeoTIFF's keys cannot express the coordinate system, so it is left out");
  }
  return losses;
}

}  // namespace

Result<RasterTarget> raster_target(const RasterRequest& request) {
  const auto* own = std::any_cast<Metadata>(&request.source.native);
  const std::endian endian = request.options.endian.value_or(
      own != nullptr && request.options.compression != Compression::lerc ? own->endian
                                                                         : std::endian::little);
  const bool keeps = request.keeps_samples() && !request.options.dtype;
  const WriteOptions& options = request.options;
  const RasterInfo& source = request.source;
  // Heights in another unit stay in it, so they need no other type.
  const bool is_as_is = keeps || (!options.dtype && !source.coding_in_unit().is_scaled());
  RasterTarget target{.extension = ".tif",
                      .dtype = is_as_is ? source.coding.dtype : request.dtype(),
                      .endian = endian,
                      .scaling = keeps ? Scaling::kept : Scaling::real,
                      .nodata_support = NodataSupport::any,
                      .max_bands = std::numeric_limits<std::uint16_t>::max(),
                      .georeferencing = Georeferencing::whole,
                      .names_unit = true,
                      .keeps_mask = is_as_is && !request.normalizes() && !options.fill &&
                                    !options.nodata && !options.band,
                      .compresses = request.compresses(),
                      .write = std::bind_front(write, endian, Codec{}),
                      .losses = TRY(losses_of(source, own))};
  if (target.compresses) {
    target.endian = std::endian::native;  // the predictor comes first
    target.swaps_itself = true;
    target.block_rows = kTileSide;
    target.memory = [is_lerc = options.compression == Compression::lerc](const RowBlocks& blocks) {
      const RasterInfo& info = blocks.info();
      const std::uint64_t tile =
          info.pixel_bytes() * tile_side(info.width) * tile_side(info.height);
      // LERC is checked by decoding it, and comparing both as doubles.
      return saturating_sum(
          blocks.memory(),
          is_lerc ? thread_count() * (4 + 16 / size_of(info.coding.dtype)) * tile : 2 * tile);
    };
    target.write = std::bind_front(
        write, endian,
        Codec{options.compression.value_or(Compression::deflate),
              options.level.value_or(kDefaultLevel), options.precision.value_or(0)});
  }
  return target;
}

}  // namespace talus::tiff
