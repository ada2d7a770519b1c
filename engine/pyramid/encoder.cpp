#include "pyramid/encoder.h"

#include "formats/mesh/mesh.h"
#include "formats/registry.h"
#include "geo/boxes.h"
#include "kernels/dtype.h"
#include "kernels/resample.h"
#include "output/write_options.h"
#include "output/plan.h"
#include "output/rounded_view.h"

namespace talus {

namespace {

Result<TileFormat> choose_mesh(const TilesJob& job, const Format& format) {
  const WriteOptions& write = job.write;
  if (write != WriteOptions{.format = write.format, .fill = write.fill, .band = write.band} ||
      job.tile_size || job.mesh_level)
    return bad_usage(
        "a mesh has its own size and coding; of the flags for those it takes only --fill and "
        "--band");
  if (!std::isfinite(write.fill.value_or(0))) return bad_usage("--fill takes a height");
  if (job.zoom && ((*job.zoom)[0] != 0 || (*job.zoom)[1] >= kMostZoom))
    return bad_usage("Cesium needs every level from 0, so give --zoom 0:MAX, with at most {}",
                     kMostZoom - 1);
  return TileFormat{
      &format, {.format = write.format, .fill = write.fill}, format.shared_extensions[0]};
}

void encode_mesh(const Tiling& tiling, Xyz tile, const Canvas& canvas, float fill,
                 std::vector<std::byte>& out) {
  const Bounds area =
      bounds_of(tiling.geotransform_at(tile.zoom, tile), tiling.size.width, tiling.size.height);
  // A pole is the very rim of a raster that reaches it.
  const auto borrow = [&](std::uint32_t row, std::uint32_t beside) {
    std::ranges::transform(canvas.row(0, row), canvas.row(0, beside), canvas.row(0, row).begin(),
                           [](float own, float other) { return std::isnan(own) ? other : own; });
  };
  if (area.north == 90) borrow(0, 1);
  if (area.south == -90) borrow(canvas.height - 1, canvas.height - 2);
  if (kernels::has_voids(canvas.out))
    std::ranges::replace_if(
        canvas.out, [](float height) { return std::isnan(height); }, fill);
  mesh::write_tile(canvas.out, area, out);
}

}  // namespace

Result<TileFormat> TileFormat::choose(const TilesJob& job) {
  // No ground is as low, and unlike the lowest float every reader of MTI1 takes it.
  constexpr double kMarker = -32768;
  WriteOptions options = job.write;
  if (options.format.empty()) options.format = "mti";
  const Abilities abilities = abilities_of(options.format);
  if (abilities.is_mesh) return choose_mesh(job, *find_format(options.format));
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
  const RasterTarget target = TRY(check_raster_options(options, format->raster_target, ""));
  return TileFormat{format, options, target.extension};
}

Status TileFormat::encode(const Tiling& tiling, Xyz tile, const Canvas& canvas, Allowance& memory,
                          Findings& findings, std::vector<std::byte>& out) const {
  if (is_mesh()) {
    encode_mesh(tiling, tile, canvas, static_cast<float>(options.fill.value_or(0)), out);
    return {};
  }
  // Integers round by themselves, and rounding twice would add to the error.
  const bool is_fine = is_float(options.dtype.value_or(DType::float32)) || has_colours();
  const double step = options.precision.value_or(is_fine ? tiling.default_precision(tile.zoom) : 0);
  if (step > 0) round_to_step(canvas.out, step);
  Buffer interleaved;
  if (canvas.bands > 1) canvas.interleave(interleaved.reset(canvas.out.size_bytes()));
  const Bytes samples = canvas.bands > 1 ? interleaved.bytes() : std::as_bytes(canvas.out);
  RasterInfo info{canvas.width, canvas.height, canvas.bands, kResampledCoding, std::endian::native};
  info.cover(tiling.id_of(tile).value_or(kUnknownTile));
  MemoryRaster raster(std::move(info), samples);
  WriteOptions rounded = options;
  rounded.precision.reset();
  std::vector<std::vector<std::byte>> files;
  MemoryOutputs outputs(files, 1);
  TRY(TRY(plan_conversion(
              {raster, rounded, format->raster_target, false, "", "", memory, findings}))
          .write(outputs));
  out = std::move(files[0]);
  return {};
}

}  // namespace talus
