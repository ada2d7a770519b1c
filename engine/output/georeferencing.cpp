#include "output/georeferencing.h"

#include "core/path.h"
#include "core/text.h"

namespace talus {
namespace {

std::optional<TileId> covered_tile(const RasterInfo& info) {
  return info.geotransform ? tile_covered_by(*info.geotransform, info.crs, info.width, info.height)
                           : std::nullopt;
}

/// The id that the flag gives, else the source's own, else that of its ground, else its path's.
Result<std::optional<TileId>> choose_tile(const RasterJob& job, const RasterInfo& info) {
  const WriteOptions& options = job.options;
  const std::optional<TileId> own = info.tile ? info.tile : covered_tile(info);
  const MeshKind kind =
      options.mesh_kind.value_or((options.tile_id ? info.tile : own).value_or(kUnknownTile).kind);
  if (options.tile_id) {
    if (kind == MeshKind::xyz && !unpack_xyz(*options.tile_id)) {
      return bad_usage("--tile-id {} is no XYZ tile; give Z/X/Y, or add --mesh-kind jis-x0410",
                       *options.tile_id);
    }
    return TileId{kind, *options.tile_id};
  }
  if (own && own->kind == kind) return own;
  if (kind == MeshKind::xyz) return parse_xyz_path(job.input_stem);
  const auto code = parse_number<std::uint64_t>(file_name(job.input_stem));
  if (code && bounds_of({kind, *code})) return TileId{kind, *code};
  return std::nullopt;
}

Status give_tile_id(const RasterJob& job, const RasterTarget& target, RasterInfo& info) {
  const bool is_asked = job.options.tile_id.has_value();
  const bool is_stored = target.georeferencing == Georeferencing::tile_id;
  if (!is_asked && !is_stored) return {};
  const auto tile = TRY(choose_tile(job, info));
  // A geotransform of its own is more exact than an id, so it stays wherever it can be stored.
  const bool moves =
      tile && tile != info.tile && (!info.geotransform || (is_asked && (info.tile || is_stored)));
  if (tile && (is_stored || (moves && target.georeferencing == Georeferencing::whole))) {
    job.findings.heed(Flag::tile_id);
    job.findings.heed(Flag::mesh_kind);
  }
  if (tile && info.geotransform && info.crs.is_known() && tile != covered_tile(info)) {
    job.findings.warn(fail(
        Code::inconsistent_field, "the raster does not cover the tile that {} names, {}",
        is_asked ? "--tile-id" : "its path",
        moves || is_stored ? "so the output lies elsewhere" : "and keeps its own georeferencing"));
  }
  if (moves && tile == kUnknownTile) {
    info.geotransform.reset();
    info.crs = {};
  } else if (moves) {
    const auto spacing = info.spacing;
    info.cover(*tile);
    if (target.georeferencing != Georeferencing::whole) info.spacing = spacing;
  }
  info.tile = tile;
  return {};
}

void warn_of_spacing(const RasterJob& job, const RasterInfo& info, const RasterTarget& target) {
  const bool needs_metres = target.georeferencing == Georeferencing::one_spacing ||
                            target.georeferencing == Georeferencing::spacings;
  if (!needs_metres || !info.spacing) return;
  if (info.lacks_crs_in_degrees()) {
    job.findings.warn(fail(Code::not_representable, "{}", kDegreesWithoutCrs));
  } else if (target.georeferencing == Georeferencing::one_spacing && !info.spacing->is_square() &&
             !(job.same_format && info.is_as_stored)) {
    job.findings.warn(
        fail(Code::not_representable,
             "a sample is {:.4g} m wide and {:.4g} m long, but {} has one spacing, so "
             "the terrain is stretched; talus mosaic makes square samples",
             info.spacing->x, info.spacing->y, job.options.format));
  }
}

}  // namespace

Result<RasterInfo> georeference_for_target(const RasterJob& job, RasterInfo info,
                                           const RasterTarget& target) {
  TRY(give_tile_id(job, target, info));
  warn_of_spacing(job, info, target);
  const bool has_spacing = target.georeferencing != Georeferencing::none &&
                           target.georeferencing != Georeferencing::tile_id;
  if (const auto metres = job.options.spacing; metres && !info.spacing) {
    info.spacing = {*metres, *metres};
    if (has_spacing) job.findings.heed(Flag::spacing);
  }
  if (!has_spacing) job.findings.disregard(Flag::input_spacing);
  if (target.georeferencing == Georeferencing::none) job.findings.disregard(Flag::input_crs);
  if (target.georeferencing == Georeferencing::none && job.same_format && info.geotransform &&
      !info.tile) {
    job.findings.warn(
        fail(Code::not_representable,
             "the georeferencing that a sidecar gave it is left out; --to tiff keeps it"));
  }
  return info;
}

}  // namespace talus
