#include "transform/plan.h"

#include "core/names.h"
#include "core/path.h"
#include "core/text.h"
#include "geo/tile_id.h"
#include "transform/raster_writer.h"

namespace talus {
namespace {

Status check_target(const WriteOptions& options, const RasterTarget& target) {
  const std::string& format = options.format;
  if (options.dtype.value_or(target.dtype) != target.dtype) {
    return bad_usage("this output cannot be {}; {} would be {}", name_of(*options.dtype), format,
                     name_of(target.dtype));
  }
  if (options.endian.value_or(target.endian) != target.endian && !target.swaps_itself) {
    return bad_usage("{} is always {}-endian", format, name_of(target.endian));
  }
  if (options.compression == Compression::deflate && !target.compresses) {
    return bad_usage("{} has no compression", format);
  }
  return check_marker(options, target);
}

/// The flag, else the source's own id, else the path.
Result<std::optional<TileId>> choose_tile(const RasterJob& job, const RasterTarget& target) {
  const WriteOptions& options = job.options;
  const std::optional<TileId>& own = job.source.info().tile;
  const MeshKind kind = options.mesh_kind.value_or(own.value_or(kUnknownPlace).kind);
  if (options.tile_id) {
    if (kind == MeshKind::xyz && !unpack_xyz(*options.tile_id)) {
      return bad_usage("--tile-id {} is no XYZ tile; give Z/X/Y, or add --mesh-kind jis-x0410",
                       *options.tile_id);
    }
    return TileId{kind, *options.tile_id};
  }
  if (!target.stores_tile_id || (own && own->kind == kind)) return own;
  if (kind == MeshKind::xyz) return parse_xyz_path(job.place);
  const auto code = parse_number<std::uint64_t>(file_name(job.place));
  if (code && bounds_of({kind, *code})) return TileId{kind, *code};
  return std::nullopt;
}

/// The source, with the place and the spacing that the options give it.
class PlacedView final : public RasterView {
 public:
  using RasterView::RasterView;
  Result<Rows> read(RowRange rows, Buffer& scratch) override { return read_source(rows, scratch); }
};

Result<RasterInfo> placed_info(const RasterJob& job, RasterInfo info, const RasterTarget& target) {
  const auto tile = TRY(choose_tile(job, target));
  if (tile != info.tile && job.options.tile_id && (info.tile || !info.georeference)) {
    info.georeference =
        *tile == kUnknownPlace ? std::nullopt : georeference_of(*tile, info.width, info.height);
  }
  info.tile = tile;
  if (!info.spacing) info.spacing = job.options.spacing;
  return info;
}

Status check_size(const RasterInfo& info, const TileGrid& grid, const RasterTarget& target,
                  const WriteOptions& options) {
  const Window first = grid.window(0);
  if (std::max(first.width, first.rows.count) > target.max_side) {
    return fail(Code::not_representable,
                "{} holds at most {} samples a side, and the raster is {} x {}; use --split {}",
                options.format, target.max_side, info.width, info.height, target.max_side);
  }
  if (grid.count() <= TileGrid::kMostTiles) return {};
  return fail(Code::limit_exceeded,
              "this would make {} tiles, and the limit is {}; use a larger --split", grid.count(),
              TileGrid::kMostTiles);
}

}  // namespace

Result<Raster*> select_band(Raster& source, const WriteOptions& options, std::uint32_t most_bands,
                            std::unique_ptr<Raster>& view) {
  const RasterInfo& info = source.info();
  if (options.band > info.bands) {
    return fail(Code::not_representable, "there is no --band {}: the raster has {}", *options.band,
                count_of(info.bands, "band"));
  }
  if (options.band && info.bands > 1) {
    return (view = std::make_unique<BandView>(source, *options.band - 1)).get();
  }
  if (info.bands <= most_bands) return &source;
  if (info.is_picture) {
    return inapplicable(
        Code::not_representable,
        "this is a picture with {} channels; if it holds heights, use --band N or --input-encoding",
        info.bands);
  }
  return fail(Code::not_representable, "the raster has {} bands, and {} holds {}; use --band N",
              info.bands, options.format, most_bands);
}

Result<RasterTarget> check_raster_options(const WriteOptions& options, MakeRasterTarget make_target,
                                          std::string_view extension) {
  const RasterInfo any_raster{.width = 1, .height = 1, .coding = {.dtype = DType::float64}};
  RasterTarget target = TRY(make_target({any_raster, options, false, extension}));
  // Without --dtype, whether the marker fits depends on the file.
  if (const Status status = check_target(options, target);
      !status && (options.dtype || status.error().code != Code::value_out_of_range)) {
    return Failure(status.error());
  }
  if (options.split && options.split > target.max_side) {
    return bad_usage("{} holds at most --split {}", options.format, target.max_side);
  }
  return target;
}

Result<Conversion> plan_conversion(const RasterJob& job) {
  const WriteOptions& options = job.options;
  RasterTarget target =
      TRY(job.make_target({job.source.info(), options, job.same_format, job.extension}));
  TRY(check_target(options, target));

  std::vector<std::unique_ptr<Raster>> views(1);
  Raster* raster = TRY(select_band(job.source, options, target.max_bands, views[0]));
  raster = views
               .emplace_back(std::make_unique<PlacedView>(
                   TRY(placed_info(job, raster->info(), target)), *raster))
               .get();
  if (options.flip_y) raster = views.emplace_back(std::make_unique<FlippedView>(*raster)).get();

  const TileGrid grid(raster->info(),
                      options.split.value_or(std::numeric_limits<std::uint32_t>::max()),
                      options.overlap);
  TRY(check_size(raster->info(), grid, target, options));
  const std::array extensions{job.extension.empty() ? target.extension : job.extension,
                              target.sidecar_extension};
  const std::size_t files_each = target.sidecar ? 2 : 1;
  const bool splits = options.split.has_value();
  const auto writer =
      std::make_shared<RasterWriter>(job, std::move(target), std::move(views), grid);
  return Conversion{
      .in_folder = splits,
      .count = grid.count() * files_each,
      .name =
          [=](std::size_t index, std::string_view stem) {
            const std::size_t tile = index / files_each;
            const std::string suffix =
                splits ? fmt::format("_x{}_y{}", tile % grid.across(), tile / grid.across()) : "";
            return fmt::format("{}{}{}", stem, suffix, extensions[index % files_each]);
          },
      .write = [writer](Outputs& outputs) { return writer->write(outputs); }};
}

}  // namespace talus
