#include "output/plan.h"

#include "core/names.h"
#include "core/text.h"
#include "output/georeferencing.h"
#include "output/raster_writer.h"
#include "output/rounded_view.h"
#include "raster/masks.h"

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
  return check_nodata(options, target);
}

Status select_band(ViewChain& views, const WriteOptions& options, const RasterTarget& target) {
  const RasterInfo& info = views.info();
  if (options.band && *options.band > info.bands) return no_such_band(*options.band, info.bands);
  if (options.band && info.bands > 1) views.add<BandView>(*options.band - 1);
  if (options.band || info.bands <= target.max_bands) return {};
  if (info.is_picture) return picture_for_heights(info);
  return fail(Code::not_representable, "the raster has {} bands, and {} holds {}; use --band N",
              info.bands, options.format, target.max_bands);
}

/// Whether a nodata value must stand in for the mask band.
bool needs_nodata(const RasterInfo& info, const WriteOptions& options, const RasterTarget& target) {
  if (info.mask != Mask::alpha || target.keeps_mask)
    return info.mask != Mask::none && !target.keeps_mask;
  return options.band ? options.band < info.bands : !info.is_picture;
}

void warn_of_losses(const RasterJob& job, const RasterTarget& target) {
  for (const std::string& loss : target.losses)
    job.findings.warn(fail(Code::not_representable, "{}", loss));
  if (const Unit& unit = job.source.info().unit; !unit.is_known && !target.names_unit) {
    job.findings.warn(fail(
        Code::not_representable,
        R"(the unit "{}" is no length that Talus knows, so the values count as metres; use --input-unit)",
        printable(unit.name)));
  }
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

Result<Chosen> choose_samples(const RasterJob& job) {
  const WriteOptions& options = job.options;
  const RasterInfo& source = job.source.info();
  RasterTarget target = TRY(job.make_target({source, options, job.same_format, job.extension}));
  Chosen chosen{ViewChain(job.source), std::move(target)};
  const bool rounds =
      RoundedView::changes(source, options.precision.value_or(0)) && !source.is_picture;
  if (needs_nodata(source, options, chosen.target) || (rounds && source.mask != Mask::none))
    chosen.views.add<MarkedView>();
  if (rounds) chosen.views.add<RoundedView>(*options.precision);
  if (const RasterInfo& now = chosen.views.info(); &now != &source) {
    const bool same_format = job.same_format && now.coding.dtype == source.coding.dtype;
    chosen.target = TRY(job.make_target({now, options, same_format, job.extension}));
  }
  TRY(check_target(options, chosen.target));
  TRY(select_band(chosen.views, options, chosen.target));
  return chosen;
}

Result<RasterTarget> check_raster_options(const WriteOptions& options, MakeRasterTarget make_target,
                                          std::string_view extension) {
  const RasterInfo any_raster{.width = 1, .height = 1, .coding = {.dtype = DType::float64}};
  RasterTarget target = TRY(make_target({any_raster, options, false, extension}));
  // Without --dtype, whether the nodata value fits depends on the file.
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
  Chosen chosen = TRY(choose_samples(job));
  auto& [views, target] = chosen;
  if (job.omits_header) target.sidecar = nullptr;
  views.add<RelabelledView>(TRY(georeference_for_target(job, views.info(), target)));
  if (options.flip_y) views.add<FlippedView>();
  const TileGrid grid(views.info(),
                      options.split.value_or(std::numeric_limits<std::uint32_t>::max()),
                      options.overlap);
  TRY(check_size(views.info(), grid, target, options));
  warn_of_losses(job, target);
  if (target.compresses) job.findings.heed(Flag::level);

  const std::array extensions{job.extension.empty() ? target.extension : job.extension,
                              target.sidecar_extension};
  const std::size_t files_each = target.sidecar ? 2 : 1;
  const bool splits = options.split.has_value();
  const auto writer =
      std::make_shared<RasterWriter>(job, std::move(target), std::move(views), grid);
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
