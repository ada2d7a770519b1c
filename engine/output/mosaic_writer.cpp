#include "output/mosaic_writer.h"

#include "core/hash.h"
#include "core/path.h"
#include "core/text.h"
#include "formats/registry.h"
#include "geo/transformer.h"
#include "output/delivery.h"
#include "output/engines.h"
#include "output/write_options.h"
#include "output/write_options.h"
#include "output/target.h"
#include "output/vrt_writer.h"
#include "raster/survey.h"
#include "store/draft.h"
#include "surface/coding.h"
#include "surface/mosaic_raster.h"
#include "surface/sources.h"

namespace talus {
namespace {

Result<Target> choose_mosaic_target(const MosaicJob& job) {
  ConvertOptions options = job;
  const Format* named = is_folder(job.output) ? nullptr : format_for_output(file_name(job.output));
  if (job.grid.engine) {
    if (options.write.format.empty() && named != nullptr) options.write.format = named->name;
    TRY(adapt_to_engine(*job.grid.engine, options.write));
  }
  Target target = TRY(Target::choose(options, named != nullptr));
  if (target.format->raster_target == nullptr)
    return bad_usage("{} holds no terrain", target.format->name);
  target.options.band.reset();  // the surface has picked it
  return target;
}

Status check_grid(const MosaicJob& job, const WriteOptions& write) {
  const GridOptions& grid = job.grid;
  if (grid.size && write.spacing) return bad_usage("give --size or --spacing, not both");
  if (grid.size && std::min(grid.size->width, grid.size->height) == 0)
    return bad_usage("--size must be at least 1");
  if (grid.size && grid.engine && write.split) {
    const Size taken =
        size_for_engine(*grid.engine, write, grid.size->width, grid.size->height, false);
    if (taken.width != grid.size->width || taken.height != grid.size->height) {
      return bad_usage(
          "this --size does not divide into equal tiles of --split {}; the nearest that does is "
          "{}x{}",
          *write.split, taken.width, taken.height);
    }
  }
  if (grid.crs.empty() || grid.crs == "utm" || grid.crs == "local") return {};
  const Result<Crs> crs = resolve_crs(grid.crs);
  if (!crs) return bad_usage("--crs: {}", crs.error().message);
  return grid.engine && crs->in_degrees
             ? bad_usage("an engine needs square metres, and this --crs is in degrees")
             : Status();
}

class Mosaicker {
 public:
  Mosaicker(Run& run, const MosaicJob& job, Target target, Sources& sources)
      : run_(run),
        job_(job),
        target_(std::move(target)),
        sources_(sources),
        index_(sources.index()),
        budget_(run.memory().share(kShareForWriting)),
        delivery_(run, job, target_.folder, /*is_one_file=*/true,
                  std::bind_front(&Sources::is_input, &sources)) {}

  Status make(Outcome& outcome) {
    TRY(sources_.plan(std::bind_front(&Mosaicker::open_surface, this), Traversal::rows));
    if (sources_.is_spoilt()) return {};
    describe_grid();
    warn_of_lost_ground();
    coding_ = choose_coding(index_, chosen_);
    if (coding_.own_type && !target_.options.dtype && target_.format->abilities.holds_every_type)
      target_.options.dtype = coding_.own_type;

    // Plans with a stand-in, so that an output which cannot be is refused before a folder is made.
    Allowance memory(budget_);
    MemoryRaster stand_in(raster_info(), {});
    const Conversion planned = TRY(plan(stand_in, memory, outcome.output.findings));
    const OutputPaths destination = target_.destination_of(planned, job_.stem);
    outcome.output.path = destination.owns_folder ? destination.folder : destination.path(0);
    outcome.output.findings.heed(Flag::spacing);
    TRY(delivery_.open());
    const Order order{destination,
                      {hash_of_all(job_.stem, target_.format->name, target_.file), recipe()},
                      memory};
    if (TRY(delivery_.is_finished(order)) && !job_.grid.engine) {
      outcome.output.findings.clear();
      outcome.unread_reason = "already converted";
    } else if (job_.dry_run) {
      outcome.unread_reason = "a dry run reads only headers";
    } else {
      TRY(delivery_.deliver(
          order, [&](Outputs& outputs) { return draw(outputs, memory, outcome.output.findings); }));
    }
    return delivery_.close();
  }

 private:
  Result<std::unique_ptr<Surface>> open_surface() {
    chosen_ = TRY(choose_frame(index_.grids, TRY(frame_request())));
    TRY(check_seam_widths(job_.surface, spacing()));
    // Inputs without a spacing lie on a grid whose unit is one sample.
    const double unit = lacks_spacing() ? spacing().y : 1;
    return Surface::open(index_.grids, {chosen_.crs, job_.surface.resample, chosen_.frame,
                                        chosen_.frame.geotransform, chosen_.copied.has_value(),
                                        job_.surface.blend / unit, job_.surface.fill_voids / unit});
  }

  Result<FrameRequest> frame_request() {
    const GridOptions& grid = job_.grid;
    const WriteOptions& write = target_.options;
    FrameRequest request{grid.crs, wanted_bounds(job_.surface), grid.size, write.spacing};
    const bool is_on_earth = index_.grids.systems[0].is_known();
    if (!is_on_earth && !grid.crs.empty())
      return bad_usage("the inputs name no coordinate system, so --crs needs --input-crs");
    if (lacks_spacing()) request.spacing.reset();  // it says how far apart the inputs' samples are
    const bool needs_metres = grid.engine || target_.format->abilities.assumes_square_metres;
    if (is_on_earth && needs_metres && grid.crs.empty()) request.crs = "local";
    const InputGrid& first = index_.grids.all[0];
    if (!is_on_earth && !index_.is_placed_by_names && (needs_metres || write.spacing) &&
        looks_like_degrees(first.geotransform, first.width, first.height))
      return bad_usage(
          "the inputs seem to be in degrees, but name no coordinate system; use --input-crs "
          "EPSG:4326");
    if (grid.engine && !grid.size)
      request.pick_size = std::bind_front(size_for_engine, *grid.engine, write);
    return request;
  }

  [[nodiscard]] bool lacks_spacing() const {
    return index_.is_placed_by_names && index_.entries[0].spacing == 0;
  }

  [[nodiscard]] Spacing spacing() const {
    const Frame& frame = chosen_.frame;
    const Spacing own = spacing_of(frame.geotransform, chosen_.crs, frame.width, frame.height);
    const double unit = lacks_spacing() ? target_.options.spacing.value_or(kDefaultSpacing) : 1;
    return {own.x * unit, own.y * unit};
  }

  [[nodiscard]] RasterInfo raster_info() const {
    RasterInfo info{chosen_.frame.width, chosen_.frame.height, index_.grids.bands, coding_.coding,
                    std::endian::native};
    info.is_as_stored = false;
    info.crs = chosen_.crs;
    if (!index_.is_placed_by_names) info.geotransform = chosen_.frame.geotransform;
    if (!lacks_spacing() || target_.options.spacing) info.spacing = spacing();
    const double unit = index_.entries[0].metres_per_unit;
    if (coding_.is_kept && unit != 1 &&
        std::ranges::count(index_.entries, unit, &SourceEntry::metres_per_unit) ==
            std::ssize(index_.entries)) {
      info.unit = Unit::of_length(unit);
    }
    if (const auto label = index_.datums.label) {
      info.unit = {};
      info.crs.vertical_epsg = *label;
      info.crs.metres_per_height = *label != 0 ? 1 : 0;
    }
    if (info.crs.metres_per_height != 0 &&
        !is_same_length(info.crs.metres_per_height, info.unit.metres))
      info.crs.drop_vertical();
    return info;
  }

  void warn_of_lost_ground() {
    if (chosen_.lacks_inputs) sources_.doubt(inputs_off_the_map());
    const Spacing& all = chosen_.area;
    const Spacing own = spacing_of(chosen_.frame.geotransform, chosen_.crs, chosen_.frame.width,
                                   chosen_.frame.height);
    if (const Spacing kept{own.x * chosen_.frame.width, own.y * chosen_.frame.height};
        kept.x < 0.85 * all.x || kept.y < 0.85 * all.y) {
      run_.summary().notes.push_back(fmt::format(
          "the grid covers the middle {:.0f}% x {:.0f}% of the area; {} keeps more, and --bounds "
          "chooses the part",
          std::min(100 * kept.x / all.x, 100.0), std::min(100 * kept.y / all.y, 100.0),
          job_.grid.engine ? "--split N with small tiles" : "--size WxH in its proportions"));
    }
    if (chosen_.is_cut_short) {
      run_.summary().notes.emplace_back(
          "the ground is cut short where this projection stretches without end; --bounds or "
          "another --crs chooses what to show");
    }
  }

  void describe_grid() {
    const Frame& frame = chosen_.frame;
    const Crs& crs = chosen_.crs;
    run_.summary().details.push_back(
        {"grid",
         Fields{{"width", frame.width},
                {"height", frame.height},
                {"crs", crs.is_known() ? Value(crs.definition()) : Value()},
                {"geotransform", std::bit_cast<std::array<double, 6>>(frame.geotransform)}}});
    const std::string system = crs.epsg != 0 ? " in " + crs.definition() : "";
    const std::string samples =
        lacks_spacing() ? "" : fmt::format(" of {:.4g} x {:.4g} m", spacing().x, spacing().y);
    run_.summary().notes.push_back(fmt::format("the grid is {} x {} samples{}{}, {}", frame.width,
                                               frame.height, samples, system,
                                               chosen_.copied ? "copied" : "resampled"));
  }

  [[nodiscard]] std::uint64_t recipe() const {
    std::uint64_t hash =
        hash_of_all(fingerprint_of(run_.read_options(), target_.options), job_.write.band,
                    chosen_.frame, chosen_.crs.definition(), fingerprint_of(job_.surface),
                    index_.datums.label, job_.grid.engine);
    for (std::size_t input = 0; input < index_.entries.size(); ++input)
      hash = hash_on(hash, sources_.fingerprint_of(input));
    return hash;
  }

  Result<Conversion> plan(Raster& raster, Allowance& memory, Findings& findings) const {
    const Format& format = *target_.format;
    const auto& engine = job_.grid.engine;
    const bool same_format = coding_.is_kept && !engine && format.abilities.holds_any_scale &&
                             std::ranges::all_of(index_.entries, [&](const SourceEntry& entry) {
                               return format.is_kind_of(*entry.format);
                             });
    const std::string_view extension =
        engine == GameEngine::unity && target_.file.empty() ? ".raw" : target_.extension();
    // Godot would import a .hdr file as a picture.
    const bool omits_header = engine == GameEngine::godot;
    Conversion conversion =
        TRY(plan_conversion({raster, target_.options, format.raster_target, same_format, extension,
                             "", memory, findings, omits_header}));
    return engine ? for_engine(*engine, std::move(conversion)) : conversion;
  }

  /// At the middle. A projection may stretch the ground, and an engine knows nothing of that.
  Result<double> spacing_on_ground() {
    const double nominal = spacing().y;
    if (!chosen_.crs.is_known()) return nominal;
    const Crs degrees = TRY(degrees_on_planet_of(chosen_.crs));
    const Affine middle =
        chosen_.frame.geotransform.from(chosen_.frame.width / 2.0, chosen_.frame.height / 2.0);
    std::array x{middle.x, middle.from(1, 0).x, middle.from(0, 1).x};
    std::array y{middle.y, middle.from(1, 0).y, middle.from(0, 1).y};
    TRY(Transformer::between(chosen_.crs, degrees))->apply(x, y);
    const auto metres_to = [&](std::size_t other) {
      const auto half_sine = [](double angle) { return std::sin(angle * kRadiansPerDegree / 2); };
      const double narrowing =
          std::sqrt(std::cos(y[0] * kRadiansPerDegree) * std::cos(y.at(other) * kRadiansPerDegree));
      return 2 *
             std::hypot(half_sine(y.at(other) - y[0]), narrowing * half_sine(x.at(other) - x[0])) *
             degrees.metres_per_unit / kRadiansPerDegree;
    };
    const Spacing found{metres_to(1), metres_to(2)};
    if (std::abs(found.x / found.y - 1) > 0.02) {
      sources_.doubt(fail(Code::not_representable,
                          "its samples are {:.4g} x {:.4g} m on the ground, and an engine takes "
                          "them for square; use --crs local",
                          found.x, found.y));
    }
    // A sphere is good to a percent.
    return std::abs(found.y / nominal - 1) > 0.01 ? found.y : nominal;
  }

  /// The import dialog needs the range, so it is fixed here rather than by the writer.
  Status fix_range_for_engine(Raster& raster, Allowance& memory) {
    WriteOptions& options = target_.options;
    if (!std::holds_alternative<Range>(options.normalize)) {
      Findings ignored;
      const Chosen chosen = TRY(choose_samples(
          {raster, options, target_.format->raster_target, false, "", "", memory, ignored}));
      const auto seen =
          TRY(memory.lend([&] { return survey(chosen.views.top(), memory, Survey::range); }));
      if (seen.count == 0) return bad_usage("the inputs have no height in this area");
      sources_.doubt_extremes({seen.min, seen.max});
      const double fill = seen.nodata > 0 ? options.fill.value_or(seen.min) : seen.min;
      const double least = std::min(seen.min, fill);
      options.normalize = Range{least, std::max({seen.max, fill, least + 1})};
    }
    const Size whole{chosen_.frame.width, chosen_.frame.height};
    const Size size = options.split ? Size{*options.split, *options.split} : whole;
    ImportSettings settings = import_settings(*job_.grid.engine, size, TRY(spacing_on_ground()),
                                              std::get<Range>(options.normalize));
    import_ = std::move(settings);
    if (const Size taken =
            size_for_engine(*job_.grid.engine, options, whole.width, whole.height, false);
        job_.grid.size && (taken.width != whole.width || taken.height != whole.height)) {
      run_.summary().notes.push_back(
          fmt::format("the engine may resample this size; the nearest that it takes is {}x{}",
                      taken.width, taken.height));
    }
    return {};
  }

  Status draw(Outputs& outputs, Allowance& memory, Findings& findings) {
    const Surface& surface = sources_.surface();
    ScratchFile scratch(delivery_.area());
    BlockCache cache(index_.entries.size(),
                     sources_.cache_settings(coding_.coding, !chosen_.copied), sources_, scratch);
    std::uint64_t drawn = 0;
    const std::uint32_t height = chosen_.frame.height;
    MosaicRaster raster(
        raster_info(),
        {chosen_.frame, chosen_.copied.has_value(), chosen_.shrink / surface.least_reduction()},
        surface, cache, [&](std::uint32_t rows) {
          drawn += rows;
          run_.show_progress((drawn - 1) % height + 1, height, "rows");
          return run_.check();
        });
    if (job_.grid.engine) TRY(fix_range_for_engine(raster, memory));
    findings.clear();
    TRY(TRY(plan(raster, memory, findings)).write(outputs));
    SummaryNotes notes;
    notes.add(outputs);
    notes.add_notes(run_.summary());
    if (import_) {
      run_.summary().details.push_back({"engine", import_->numbers});
      run_.summary().notes.push_back(import_->advice);
      if (!import_->excess.empty()) run_.summary().notes.push_back(import_->excess);
    }
    return {};
  }

  Run& run_;
  const MosaicJob& job_;
  Target target_;
  Sources& sources_;
  const SourceIndex& index_;
  MemoryBudget budget_;
  Delivery delivery_;
  ChosenFrame chosen_;
  MosaicCoding coding_;
  std::optional<ImportSettings> import_;
};

}  // namespace

Status mosaic(Run& run, MosaicJob job) {
  if (const std::string word = to_lower(job.grid.crs); word == "utm" || word == "local")
    job.grid.crs = word;
  if (run.inputs().selection.shard.value_or(Shard{}).count > 1)
    return bad_usage("a mosaic is one output, so --shard does not apply; talus tiles has it");
  TRY(require_writable(run, job.output));
  if (vrt::is_index(job.output)) return write_vrt(run, job);
  Target target = TRY(choose_mosaic_target(job));
  TRY(check_grid(job, target.options));
  if (target.file.empty()) run.inputs().own.add_folder(target.folder);
  if (target.options.split) run.inputs().own.add_folder(std::string(without_extension(job.output)));
  const DatumRequest datum = TRY(DatumRequest::of(job.surface.vertical, job.grid.crs));
  const SourceRules rules{job.surface, job.write.band, datum,
                          /*takes_tile_names=*/true};
  Sources sources(run, rules, TRY(index_sources(run, rules)));
  Outcome outcome{.output = {.path = job.output, .format = std::string(target.format->name)}};
  outcome.status = Mosaicker(run, job, std::move(target), sources).make(outcome);
  const bool is_made = outcome.status && !sources.is_spoilt();
  TRY(conclude(run, sources, std::move(outcome)));
  if (is_made) note_idle_flags(run.read_options(), job.write, run.summary());
  return {};
}

}  // namespace talus
