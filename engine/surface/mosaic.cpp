#include "surface/mosaic.h"

#include "kernels/dtype.h"
#include "raster/masks.h"
#include "surface/canvas.h"
#include "surface/mosaic_raster.h"

namespace talus {

DType float_for_all(const InputIndex& index) {
  const auto fits_float32 = [](const Coding& own) {
    return own.dtype == DType::float32 || size_of(own.dtype) <= 2;
  };
  return std::ranges::all_of(index.entries, fits_float32, &IndexedInput::coding) ? DType::float32
                                                                                 : DType::float64;
}

namespace {

MosaicCoding choose_coding(const InputIndex& index, const ChosenFrame& chosen) {
  if (!chosen.copied || index.datums.changes_heights()) return {kResampledCoding};
  const Coding& first = index.entries[0].coding;
  const auto all = [&](const auto& holds) {
    return std::ranges::all_of(index.entries, holds, &IndexedInput::coding);
  };
  if (all(std::bind_front(is_same_coding, first))) {
    if (!std::isnan(stored_nodata(first)) ||
        cover(*chosen.copied, {0, 0, chosen.frame.width, chosen.frame.height}))
      return {first, {}, true};
    if (is_float(first.dtype)) return {with_free_nodata(first), {}, true};
  }
  if (!is_float(first.dtype) && all([&](const Coding& other) {
        return other.dtype == first.dtype && other.scale == first.scale &&
               other.offset == first.offset;
      })) {
    return {with_free_nodata({first.dtype, first.scale, first.offset}),
            first.is_scaled() ? std::nullopt : std::optional(first.dtype)};
  }
  return {with_free_nodata({float_for_all(index)})};
}

}  // namespace

Status check_grid(MosaicRequest& request) {
  GridOptions& grid = request.grid;
  if (const std::string word = to_lower(grid.crs); word == "utm" || word == "local")
    grid.crs = word;
  if (grid.size && request.spacing) return bad_usage("give --size or --spacing, not both");
  if (grid.size && std::min(grid.size->width, grid.size->height) == 0)
    return bad_usage("--size must be at least 1");
  if (grid.crs.empty() || grid.crs == "utm" || grid.crs == "local") return {};
  const Result<Crs> crs = resolve_crs(grid.crs);
  if (!crs) return bad_usage("--crs: {}", crs.error().message);
  if (crs->metres_per_height != 0 && crs->vertical_epsg == 0 &&
      to_lower(grid.crs).find("geoid") != std::string::npos)
    return bad_usage(
        "Talus does not know the geoid in --crs; leave it out, and give --vertical its EPSG code");
  return grid.engine && crs->in_degrees
             ? bad_usage("an engine needs square metres, and this --crs is in degrees")
             : Status();
}

Result<std::unique_ptr<Surface>> Mosaic::open_surface() {
  const SurfaceOptions& options = inputs_.rules().surface;
  const GridOptions& grid = request_.grid;
  FrameRequest wanted{
      grid.crs,       wanted_bounds(options),    grid.size, request_.spacing, request_.pick_size,
      request_.model, request_.lies_on_multiples};
  const bool is_on_earth = index_.grids.systems[0].is_known();
  if (!is_on_earth && !grid.crs.empty())
    return bad_usage("the inputs name no coordinate system, so --crs needs --input-crs");
  if (lacks_spacing()) wanted.spacing.reset();  // it says how far apart the inputs' samples are
  if (is_on_earth && request_.needs_metres && grid.crs.empty()) wanted.crs = "local";
  const InputGrid& first = index_.grids.all[0];
  if (!is_on_earth && !index_.is_placed_by_names && (request_.needs_metres || request_.spacing) &&
      looks_like_degrees(first.geotransform, first.width, first.height))
    return bad_usage(
        "the inputs seem to be in degrees, but name no coordinate system; use --input-crs "
        "EPSG:4326");

  chosen_ = TRY(choose_frame(index_.grids, wanted));
  TRY(check_seam_widths(options, spacing()));
  // Inputs without a spacing lie on a grid whose unit is one sample.
  const double unit = lacks_spacing() ? spacing().y : 1;
  return Surface::open(
      index_.grids, {chosen_.crs, options.resample, chosen_.frame, chosen_.frame.geotransform,
                     chosen_.copied.has_value(), options.blend / unit, options.fill_voids / unit});
}

Status Mosaic::plan() {
  TRY(inputs_.plan(std::bind_front(&Mosaic::open_surface, this), Traversal::rows));
  if (inputs_.is_spoilt()) return {};
  if (chosen_.lacks_inputs) inputs_.doubt(inputs_off_the_map());
  coding_ = choose_coding(index_, chosen_);
  return {};
}

Spacing Mosaic::spacing() const {
  const Frame& frame = chosen_.frame;
  const Spacing own = spacing_of(frame.geotransform, chosen_.crs, frame.width, frame.height);
  const double unit = lacks_spacing() ? request_.spacing.value_or(kDefaultSpacing) : 1;
  return {own.x * unit, own.y * unit};
}

RasterInfo Mosaic::info() const {
  RasterInfo info{chosen_.frame.width, chosen_.frame.height, index_.grids.bands, coding_.coding,
                  std::endian::native};
  info.is_as_stored = false;
  info.is_point = index_.are_all_points && chosen_.copied;
  info.metadata = index_.shared_metadata;
  info.crs = chosen_.crs;
  if (!index_.is_placed_by_names) info.geotransform = chosen_.frame.geotransform;
  if (!lacks_spacing() || request_.spacing) info.spacing = spacing();
  const double unit = index_.entries[0].metres_per_unit;
  if (coding_.is_kept && unit != 1 &&
      std::ranges::count(index_.entries, unit, &IndexedInput::metres_per_unit) ==
          std::ssize(index_.entries))
    info.unit = Unit::of_length(unit);
  if (const auto label = index_.datums.label) {
    info.unit = {};
    VerticalSystem{.epsg = *label, .metres_per_unit = *label != 0 ? 1.0 : 0.0}.put_in(info.crs);
  }
  if (info.crs.metres_per_height != 0 &&
      !is_same_length(info.crs.metres_per_height, info.unit.metres))
    info.crs.drop_vertical();
  return info;
}

std::uint64_t Mosaic::fingerprint() const {
  std::uint64_t hash = hash_of_all(inputs_.rules().band, chosen_.frame, chosen_.crs.definition(),
                                   fingerprint_of(inputs_.rules().surface), index_.datums.label);
  for (std::size_t input = 0; input < index_.entries.size(); ++input)
    hash = hash_on(hash, inputs_.fingerprint_of(input));
  return hash;
}

std::unique_ptr<Raster> Mosaic::raster(Scratch& scratch) {
  const Surface& surface = inputs_.surface();
  return std::make_unique<MosaicRaster>(
      info(),
      MosaicRaster::Layout{chosen_.frame, chosen_.copied.has_value(),
                           chosen_.shrink / surface.least_reduction()},
      surface,
      std::make_unique<BlockCache>(index_.entries.size(),
                                   inputs_.cache_settings(coding_.coding, !chosen_.copied), inputs_,
                                   scratch),
      [&run = run_, frame = chosen_.frame](std::uint64_t samples) {
        run.show_progress((divide_up(samples, frame.width) - 1) % frame.height + 1, frame.height,
                          "rows");
        return run.check();
      });
}

}  // namespace talus
