// libtiff writes the structure. The strips and tiles are made and written here, in parallel.

#include "formats/tiff/writer.h"

#include "formats/format.h"
#include "formats/registry.h"
#include "formats/tiff/block_encoder.h"
#include "formats/tiff/cog_writer.h"
#include "formats/tiff/file.h"
#include "formats/tiff/geo_crs.h"
#include "formats/tiff/mask_image.h"
#include "formats/tiff/metadata.h"
#include "raster/masks.h"
#include "raster/row_blocks.h"

namespace talus::tiff {
namespace {

Status write_strips(const RowBlocks& blocks, const RowBlocks::Work& encode, File& file,
                    Sink& sink) {
  TIFFSetField(file.get(), TIFFTAG_ROWSPERSTRIP, blocks.block_rows());
  Places strips;
  TRY(blocks.run(encode, [&](RowRange, const Piece& strip) { return strips.append(strip, sink); }));
  return file.place_blocks(strips.offsets, strips.lengths);
}

/// Ends the current image, and writes the last band of `blocks` as the next.
Status write_mask(const RowBlocks& blocks, File& file, Sink& sink) {
  const RasterInfo& info = blocks.info();
  TRY(file.end_image());
  set_mask_tags(file, {info.width, info.height}, /*is_overview=*/false);
  const auto encode = [&](RowRange range, Piece& piece) {
    return piece.take(MaskedRows(info).deflated_bits(Rows(piece.bytes, info.row_bytes()),
                                                     {info.width, range.count}));
  };
  return write_strips(blocks, encode, file, sink);
}

/// Tiles are a multiple of 16 wide and high.
Size tile_size(const RasterInfo& info, const Storage& storage) {
  const auto side = [&](std::uint32_t whole) {
    return storage.block.value_or(
        static_cast<std::uint32_t>(16 * divide_up(std::min(whole, kTileSide), 16)));
  };
  return {side(info.width), side(info.height)};
}

/// Classic TIFF ends at 4 GiB. What deflate will save is not known yet, but what it may add is.
bool needs_big_tiff(const RasterInfo& info, Size tile) {
  const std::uint64_t padded =
      saturating_product(info.pixel_bytes(), std::uint64_t{info.width} + tile.width,
                         std::uint64_t{info.height} + tile.height);
  return padded > 4000 * kMiB;
}

std::uint64_t memory_for_tiles(const Storage& storage, const RowBlocks& blocks) {
  const RasterInfo& info = blocks.info();
  const Size tile = tile_size(info, storage);
  const Shelves shelves(blocks.raster(), {tile, blocks.ahead()});
  const auto [items, threads] = shelves.breadth();
  const std::uint64_t for_tiles = saturating_sum(
      shelves.memory(),
      saturating_product(items + threads, tile.width, tile.height, info.pixel_bytes()),
      saturating_product(threads, BlockEncoder(info, tile, storage).memory()));
  return std::max(for_tiles, info.mask == Mask::apart ? blocks.memory() : 0);
}

Status write_tiles(const Storage& storage, const RowBlocks& blocks, File& file, Sink& sink) {
  const RasterInfo& info = blocks.info();
  const Size size = tile_size(info, storage);
  const BlockEncoder encoder(info, size, storage);
  encoder.set_tags(file);
  Shelves shelves(blocks.raster(), {size, blocks.ahead()});
  const BlocksUnder grid({size}, info.whole().rect());
  const auto window_of = [&](std::size_t index) {
    return Window::of(grid[index].within(info.whole().rect()));
  };
  Places tiles;
  TRY(flow_over<Piece>(
      grid.size(), shelves.breadth(),
      {.ask = [&](std::size_t index, Needs& needs) { shelves.hold(window_of(index), needs); },
       .work = [&](std::size_t index, Piece& tile) -> Status {
         Buffer room;
         return tile.take(encoder.encode(TRY(shelves.read(window_of(index), room))));
       },
       .commit = [&](std::size_t, const Piece& tile) { return tiles.append(tile, sink); }}));
  return file.place_blocks(tiles.offsets, tiles.lengths);
}

Status write(const Storage& storage, const RowBlocks& blocks, Sink& sink) {
  const auto file = TRY(File::create(
      sink, storage.endian, needs_big_tiff(blocks.info(), tile_size(blocks.info(), storage))));
  const auto write_image = [&](const RowBlocks& image) {
    set_sample_tags(*file, image.info());
    Metadata::describing(image.info()).write(*file);
    return storage.is_tiled() ? write_tiles(storage, image, *file, sink)
                              : write_strips(image, {}, *file, sink);
  };
  if (blocks.info().mask == Mask::apart) {
    UnmaskedView values(blocks.raster());
    TRY(write_image(blocks.over(values)));
    TRY(write_mask(blocks, *file, sink));
  } else {
    TRY(write_image(blocks));
  }
  return file->end_image();
}

Result<std::vector<std::string>> losses_of(const RasterInfo& source, const Metadata* own) {
  std::vector<std::string> losses;
  if (own != nullptr && own->crs == source.crs) return losses;
  if (const auto keys = keys_for(source.crs); !keys) {
    if (!is_unknown_crs(keys.error())) return Failure(keys.error());
    losses.emplace_back("GeoTIFF's keys cannot express the coordinate system, so it is left out");
  } else if (!source.crs.wkt.empty() && source.crs.is_on_earth() &&
             !TRY(places_agree(source.crs, horizontal_crs_in(*keys).value_or(Crs())))) {
    losses.emplace_back(
        "GeoTIFF's keys cannot express all of the coordinate system, so readers will place the "
        "ground elsewhere; use one that has an EPSG code");
  }
  return losses;
}

bool keeps_vertical(const Crs& crs, const Metadata* own) {
  return (own != nullptr && own->crs == crs) ||
         keys_for(crs).value_or(GeoKeys()).code(Key::vertical_crs) != 0;
}

const Metadata* metadata_of(const RasterRequest& request) {
  return std::any_cast<Metadata>(&request.source.native);
}

/// What is opaque is kept only in the tags of a TIFF that it came from.
std::function<bool(const MetadataItem&)> keeper_of_items(const RasterRequest& request,
                                                         bool keeps_samples) {
  const Metadata* own = metadata_of(request);
  MetadataItems kept = own != nullptr ? own->items() : MetadataItems();
  std::erase_if(kept, [&](const MetadataItem& item) {
    return item.is_unread() || (item.name == kColourTable && !keeps_samples) ||
           (item.name == MetadataItem::kEpoch && own->crs != request.source.crs) ||
           (item.name == kTiepoints && request.source.geotransform);
  });
  return [kept = std::move(kept)](const MetadataItem& item) {
    return item.role != MetadataItem::kOpaque || std::ranges::count(kept, item) > 0;
  };
}

Storage storage_for(const RasterRequest& request) {
  const WriteOptions& options = request.options;
  const Codec& chosen = codec_for(options.compression);
  const Metadata* own = chosen.takes_numbers ? nullptr : metadata_of(request);
  return {chosen,
          options.level,
          options.precision.value_or(0),
          options.endian.value_or(own != nullptr ? own->endian : std::endian::little),
          options.predictor,
          options.block};
}

/// All but how it is written.
Result<RasterEncoder> encoder_for(const RasterRequest& request) {
  const WriteOptions& options = request.options;
  const RasterInfo& source = request.source;
  const bool counts = request.may_round() && !is_float(options.dtype.value_or(DType::int32));
  // Scaled samples would move a little on their way to float32.
  const RasterRequest wish{source, options, request.same_format || options.max_error};
  const bool keeps = wish.keeps_samples() && !options.dtype && !counts;
  // Heights in another unit stay in it, so they need no other type.
  const bool is_as_is =
      keeps || (!options.dtype && !counts && !source.coding_in_unit().is_scaled());
  DType dtype = counts     ? options.dtype.value_or(DType::float32)
                : is_as_is ? source.coding.dtype
                           : request.dtype();
  // JPEG XL has no signed integers, so an offset takes the place of the sign.
  const bool drops_sign = options.compression == Compression::jxl && !options.dtype &&
                          (dtype == DType::int8 || dtype == DType::int16);
  if (drops_sign)
    dtype = options.nodata || options.fill ? DType::float32
            : dtype == DType::int8         ? DType::uint8
                                           : DType::uint16;
  return RasterEncoder{
      .extension = ".tif",
      .dtype = dtype,
      .endian = std::endian::native,  // the predictor comes first
      .swaps_itself = true,
      .scaling = counts                                      ? Scaling::counted
                 : keeps || (drops_sign && !is_float(dtype)) ? Scaling::kept
                                                             : Scaling::real,
      .nodata_support = NodataSupport::any,
      .max_bands = std::numeric_limits<std::uint16_t>::max(),
      .georeferencing = Georeferencing::whole,
      .names_unit = true,
      .keeps_vertical = keeps_vertical(source.crs, metadata_of(request)),
      .keeps_mask = is_as_is && !drops_sign &&
                    (options.compression != Compression::jxl || source.mask == Mask::apart) &&
                    !request.normalizes() && !options.fill && !options.nodata && !options.band,
      .keeps_item = keeper_of_items(request, keeps && !drops_sign),
      .compresses = request.compresses(),
      .losses = TRY(losses_of(source, metadata_of(request)))};
}

}  // namespace

Result<RasterEncoder> raster_encoder(const RasterRequest& request) {
  const Storage storage = storage_for(request);
  RasterEncoder encoder = TRY(encoder_for(request));
  if (const Metadata* own = metadata_of(request); own != nullptr && own->has_overviews)
    encoder.losses.emplace_back("the overviews are left out; --to cog makes new ones");
  encoder.write = std::bind_front(write, storage);
  if (!storage.is_tiled()) {
    encoder.endian = storage.endian;
    encoder.swaps_itself = false;
    return encoder;
  }
  encoder.block_rows = kTileSide;  // of a mask
  encoder.memory = std::bind_front(memory_for_tiles, storage);
  return encoder;
}

Result<RasterEncoder> cog_encoder(const RasterRequest& request) {
  const Storage storage = storage_for(request);
  RasterEncoder encoder = TRY(encoder_for(request));
  // The overviews would count the heights under an alpha band.
  encoder.keeps_mask = encoder.keeps_mask && request.source.mask == Mask::apart;
  encoder.memory = std::bind_front(memory_for_cog, storage);
  encoder.write = std::bind_front(write_cog, storage);
  return encoder;
}

Result<std::uint64_t> bytes_for_blocks(const Source& file) {
  constexpr std::uint64_t kEntry = 8;
  const auto opened = TRY(File::open(file, file.size() + kMiB));
  TIFF* tiff = opened->get();
  const std::uint32_t count =
      TIFFIsTiled(tiff) != 0 ? TIFFNumberOfTiles(tiff) : TIFFNumberOfStrips(tiff);
  std::uint64_t bytes = 0;
  for (std::uint32_t index = 0; index < count; ++index)
    bytes += TIFFGetStrileByteCount(tiff, index) + kEntry;
  return bytes;
}

Format cog_format() {
  Abilities abilities = format().abilities;
  abilities.tile_media_type = {};
  return {.name = "cog",
          .description = "Cloud Optimized GeoTIFF, with overviews",
          .raster_encoder = cog_encoder,
          .abilities = abilities,
          .flavour_of = "tiff"};
}

}  // namespace talus::tiff
