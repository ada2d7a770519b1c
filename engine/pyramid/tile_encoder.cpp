#include "pyramid/tile_encoder.h"

#include "formats/registry.h"
#include "kernels/dtype.h"
#include "kernels/resample.h"
#include "output/plan.h"
#include "output/rounded_view.h"
#include "output/write_options.h"

namespace talus {

namespace {

class RasterTiles final : public TileEncoder {
 public:
  Status encode(const TileGrid& grid, Xyz tile, const Canvas& canvas, Allowance& memory,
                Findings& findings, std::vector<std::byte>& out) const override;
};

}  // namespace

Result<std::unique_ptr<TileEncoder>> TileEncoder::choose(const TilesJob& job, bool is_one_file) {
  // No ground is as low, and unlike the lowest float every reader of MTI1 takes it.
  constexpr double kMarker = -32768;
  WriteOptions options = job.write;
  if (options.format.empty()) options.format = "mti";
  const Abilities abilities = abilities_of(options.format);
  if (abilities.is_mesh) return mesh_encoder(job, *find_format(options.format), is_one_file);
  const bool has_colours = abilities.encodes_heights_as_colours;
  if (abilities.tile_media_type.empty())
    return bad_usage(
        "tiles are mti, png, webp, tiff or mesh, not \"{}\"; for one file, name it, as in -o "
        "map.pmtiles",
        options.format);
  if (options.split || options.flip_y || options.tile_id || options.spacing) {
    return bad_usage(
        "the tile grid decides what --split, --flip-y, --tile-id and --spacing would; see "
        "--tile-size and --zoom");
  }
  if (const auto* mode = std::get_if<Normalize>(&options.normalize);
      mode != nullptr && *mode != Normalize::where_needed) {
    return bad_usage("all tiles need one range; give --normalize MIN:MAX");
  }
  if (has_colours && options.encoding == PngEncoding::grey)
    options.encoding = PngEncoding::terrain_rgb;
  if (has_colours && !options.fill) options.fill = 0;
  if (!options.fill && !options.nodata && holds(options.dtype.value_or(DType::float32), kMarker))
    options.nodata = kMarker;
  options.band.reset();  // the surface picks it
  const Format* format = TRY(writable_format(options.format));
  TRY(check_write_options(options, *format, ""));
  auto tiles = std::make_unique<RasterTiles>();
  tiles->extension = TRY(check_raster_options(options, format->raster_encoder, "")).extension;
  tiles->format = format;
  tiles->options = std::move(options);
  if (has_colours)
    tiles->note_on_voids =
        "colours have no nodata, so voids and the ground around the data lie at sea level";
  return tiles;
}

Status RasterTiles::encode(const TileGrid& grid, Xyz tile, const Canvas& canvas, Allowance& memory,
                           Findings& findings, std::vector<std::byte>& out) const {
  // Integers round by themselves, and rounding twice would add to the error.
  const bool is_fine =
      !options.max_error && (is_float(options.dtype.value_or(DType::float32)) || has_colours());
  const double step = options.precision.value_or(is_fine ? grid.default_precision(tile.zoom) : 0);
  if (step > 0) round_to_step(canvas.out, step);
  Buffer interleaved;
  if (canvas.bands > 1) canvas.interleave(interleaved.reset(canvas.out.size_bytes()));
  const Bytes samples = canvas.bands > 1 ? interleaved.bytes() : std::as_bytes(canvas.out);
  RasterInfo info{canvas.width, canvas.height, canvas.bands, kResampledCoding, std::endian::native};
  info.cover(grid.id_of(tile).value_or(kUnknownTile));
  MemoryRaster raster(std::move(info), samples);
  WriteOptions rounded = options;
  rounded.precision.reset();
  std::vector<std::vector<std::byte>> files;
  MemoryOutputs outputs(files, 1);
  TRY(TRY(plan_conversion(
              {raster, rounded, format->raster_encoder, false, "", "", memory, findings}))
          .write(outputs));
  out = std::move(files[0]);
  return {};
}

}  // namespace talus
