#include "output/plan.h"

#include "core/path.h"
#include "core/text.h"
#include "geo/vertical.h"
#include "output/raster_writer.h"
#include "output/recoding.h"
#include "output/rounded_view.h"
#include "raster/masks.h"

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

Status give_tile_id(const RasterJob& job, const RasterEncoder& encoder, RasterInfo& info) {
  const bool is_asked = job.options.tile_id.has_value();
  const bool is_stored = encoder.georeferencing == Georeferencing::tile_id;
  if (!is_asked && !is_stored) return {};
  const auto tile = TRY(choose_tile(job, info));
  // A geotransform of its own is more exact than an id, so it stays wherever it can be stored.
  const bool moves =
      tile && tile != info.tile && (!info.geotransform || (is_asked && (info.tile || is_stored)));
  if (tile && (is_stored || (moves && encoder.georeferencing == Georeferencing::whole))) {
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
    if (encoder.georeferencing != Georeferencing::whole) info.spacing = spacing;
  }
  info.tile = tile;
  return {};
}

void warn_of_spacing(const RasterJob& job, const RasterInfo& info, const RasterEncoder& encoder) {
  const bool needs_metres = encoder.georeferencing == Georeferencing::one_spacing ||
                            encoder.georeferencing == Georeferencing::spacings;
  if (!needs_metres || !info.spacing) return;
  if (info.lacks_crs_in_degrees()) {
    job.findings.warn(fail(Code::not_representable, "{}", kDegreesWithoutCrs));
  } else if (encoder.georeferencing == Georeferencing::one_spacing && !info.spacing->is_square() &&
             !(job.same_format && info.is_as_stored)) {
    job.findings.warn(
        fail(Code::not_representable,
             "a sample is {:.4g} m wide and {:.4g} m long, but {} has one spacing, so "
             "the terrain is stretched; talus mosaic makes square samples",
             info.spacing->x, info.spacing->y, job.options.format));
  }
}

/// `info` with the geotransform, the id and the spacing that the options and the target give it.
Result<RasterInfo> georeference_for_encoder(const RasterJob& job, RasterInfo info,
                                            const RasterEncoder& encoder) {
  TRY(give_tile_id(job, encoder, info));
  warn_of_spacing(job, info, encoder);
  const bool has_spacing = encoder.georeferencing != Georeferencing::none &&
                           encoder.georeferencing != Georeferencing::tile_id;
  if (const auto metres = job.options.spacing; metres && !info.spacing) {
    info.spacing = {*metres, *metres};
    if (has_spacing) job.findings.heed(Flag::spacing);
  }
  if (!has_spacing) job.findings.disregard(Flag::input_spacing);
  if (encoder.georeferencing == Georeferencing::none) job.findings.disregard(Flag::input_crs);
  if (encoder.georeferencing == Georeferencing::none && job.same_format && info.geotransform &&
      !info.tile) {
    job.findings.warn(
        fail(Code::not_representable,
             "the georeferencing that a sidecar gave it is left out; --to tiff keeps it"));
  }
  return info;
}

Status check_encoder(const WriteOptions& options, const RasterEncoder& encoder) {
  const std::string& format = options.format;
  if (options.dtype.value_or(encoder.dtype) != encoder.dtype) {
    return bad_usage("this output cannot be {}; {} would be {}", name_of(*options.dtype), format,
                     name_of(encoder.dtype));
  }
  if (options.endian.value_or(encoder.endian) != encoder.endian && !encoder.swaps_itself) {
    return bad_usage("{} is always {}-endian", format, name_of(encoder.endian));
  }
  if (options.unit && !encoder.names_unit)
    return bad_usage("{} is always in metres; --unit is for GeoTIFF", format);
  if (options.compression == Compression::deflate && !encoder.compresses) {
    return bad_usage("{} has no compression", format);
  }
  return check_nodata(options, encoder);
}

Status select_band(ViewChain& views, const WriteOptions& options, const RasterEncoder& encoder) {
  const RasterInfo& info = views.info();
  if (options.band && *options.band > info.bands) return no_such_band(*options.band, info.bands);
  if (options.band && info.bands > 1) views.add<BandView>(*options.band - 1);
  if (options.band || info.bands <= encoder.max_bands) return {};
  if (info.is_picture) return picture_for_heights(info);
  return fail(Code::not_representable, "the raster has {} bands, and {} holds {}; use --band N",
              info.bands, options.format, encoder.max_bands);
}

/// Whether a nodata value must stand in for the mask band.
bool needs_nodata(const RasterInfo& info, const WriteOptions& options,
                  const RasterEncoder& encoder) {
  if (info.mask != Mask::alpha || encoder.keeps_mask)
    return info.mask != Mask::none && !encoder.keeps_mask;
  return options.band ? options.band < info.bands : !info.is_picture;
}

void warn_of_losses(const RasterJob& job, const RasterEncoder& encoder) {
  for (const std::string& loss : encoder.losses)
    job.findings.warn(fail(Code::not_representable, "{}", loss));
  if (const Unit& unit = job.source.info().unit; !unit.is_known && !encoder.names_unit) {
    job.findings.warn(fail(
        Code::not_representable,
        R"(the unit "{}" is no length that Talus knows, so the values count as metres; use --input-unit)",
        printable(unit.name)));
  }
}

/// Leaves `info` with the items that still hold and that the format stores.
RasterInfo with_kept_metadata(const RasterJob& job, RasterInfo info, const RasterEncoder& encoder) {
  const RasterRequest request{info, job.options, job.same_format};
  const bool has_same_samples = request.keeps_samples() && !request.may_round() &&
                                job.source.info().is_as_stored && !job.options.split;
  MetadataItems lost;
  std::erase_if(info.metadata, [&](const MetadataItem& item) {
    if (item.is_statistic() && !has_same_samples) return true;
    if (encoder.keeps_item && encoder.keeps_item(item)) return false;
    lost.push_back(item);
    return true;
  });
  if (const std::string names = list_of_names(lost); !names.empty())
    job.findings.warn(
        fail(Code::not_representable, "this {} cannot keep {}", job.options.format, names));
  return info;
}

Status check_size(const RasterInfo& info, const Split& grid, const RasterEncoder& encoder,
                  const WriteOptions& options) {
  const Window first = grid.window(0);
  if (std::max(first.width, first.rows.count) > encoder.max_side) {
    return fail(Code::not_representable,
                "{} holds at most {} samples a side, and the raster is {} x {}; use --split {}",
                options.format, encoder.max_side, info.width, info.height, encoder.max_side);
  }
  if (grid.count() <= Split::kMostTiles) return {};
  return fail(Code::limit_exceeded,
              "this would make {} tiles, and the limit is {}; use a larger --split", grid.count(),
              Split::kMostTiles);
}

}  // namespace

Result<Chosen> choose_samples(const RasterJob& job) {
  const WriteOptions& options = job.options;
  const RasterInfo& source = job.source.info();
  RasterEncoder encoder = TRY(job.make_encoder({source, options, job.same_format, job.extension}));
  Chosen chosen{ViewChain(job.source), std::move(encoder)};
  if (source.crs.is_depth && !chosen.encoder.keeps_vertical) {
    RasterInfo upwards = source;
    upwards.crs.drop_vertical();
    chosen.views.add<RelabelledView>(upwards);
  }
  if (options.unit && !source.is_picture) {
    RasterInfo restated = chosen.views.info();
    restated.unit = Unit::of(*options.unit);
    restate_vertical_unit(restated.crs, restated.unit.metres, job.findings);
    chosen.views.add<RelabelledView>(restated);
  }
  const bool rounds =
      RoundedView::changes(source, options.precision.value_or(0)) && !source.is_picture;
  if (needs_nodata(source, options, chosen.encoder) || (rounds && source.mask != Mask::none))
    chosen.views.add<MarkedView>();
  if (rounds) chosen.views.add<RoundedView>(*options.precision);
  if (const RasterInfo& now = chosen.views.info(); &now != &source) {
    const bool same_format = job.same_format && now.coding.dtype == source.coding.dtype;
    chosen.encoder = TRY(job.make_encoder({now, options, same_format, job.extension}));
  }
  if (source.mask != Mask::none && chosen.encoder.names_unit && !options.dtype && !rounds &&
      !options.unit && chosen.encoder.scaling != Scaling::counted &&
      chosen.views.info().coding.dtype != source.coding.dtype) {
    job.findings.warn(fail(Code::not_representable,
                           "its mask becomes a nodata value, for which {} becomes {}",
                           name_of(source.coding.dtype), name_of(chosen.encoder.dtype)));
  }
  TRY(check_encoder(options, chosen.encoder));
  TRY(select_band(chosen.views, options, chosen.encoder));
  return chosen;
}

Result<RasterEncoder> check_raster_options(const WriteOptions& options,
                                           MakeRasterEncoder make_encoder,
                                           std::string_view extension) {
  const RasterInfo any_raster{.width = 1, .height = 1, .coding = {.dtype = DType::float64}};
  RasterEncoder encoder = TRY(make_encoder({any_raster, options, false, extension}));
  // Without --dtype, whether the nodata value fits depends on the file.
  if (const Status status = check_encoder(options, encoder);
      !status && (options.dtype || status.error().code != Code::value_out_of_range)) {
    return Failure(status.error());
  }
  if (options.split && options.split > encoder.max_side) {
    return bad_usage("{} holds at most --split {}", options.format, encoder.max_side);
  }
  return encoder;
}

Result<Conversion> plan_conversion(const RasterJob& job) {
  const WriteOptions& options = job.options;
  Chosen chosen = TRY(choose_samples(job));
  auto& [views, encoder] = chosen;
  if (job.omits_header) encoder.sidecar = nullptr;
  views.add<RelabelledView>(
      with_kept_metadata(job, TRY(georeference_for_encoder(job, views.info(), encoder)), encoder));
  if (options.flip_y) views.add<FlippedView>();
  const Split grid(views.info(), options.split.value_or(std::numeric_limits<std::uint32_t>::max()),
                   options.overlap);
  TRY(check_size(views.info(), grid, encoder, options));
  warn_of_losses(job, encoder);
  if (encoder.compresses) job.findings.heed(Flag::level);

  const std::array extensions{job.extension.empty() ? encoder.extension : job.extension,
                              encoder.sidecar_extension};
  const std::size_t files_each = encoder.sidecar ? 2 : 1;
  const bool splits = options.split.has_value();
  const auto writer =
      std::make_shared<RasterWriter>(job, std::move(encoder), std::move(views), grid);
  return Conversion{
      .in_folder = splits,
      .count = grid.count() * files_each,
      .has_headers = files_each == 2,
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
