#include "output/mosaic_writer.h"

#include "core/hash.h"
#include "core/path.h"
#include "formats/registry.h"
#include "geo/transformer.h"
#include "output/delivery.h"
#include "output/engines.h"
#include "output/target.h"
#include "output/vrt_writer.h"
#include "output/write_options.h"
#include "raster/survey.h"
#include "store/draft.h"
#include "surface/mosaic.h"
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

Result<MosaicRequest> request_for(const MosaicJob& job, const Target& target) {
  const GridOptions& grid = job.grid;
  const WriteOptions& write = target.options;
  MosaicRequest request{grid, write.spacing,
                        grid.engine || target.format->abilities.assumes_square_metres};
  TRY(check_grid(request));
  if (grid.engine && !grid.size)
    request.pick_size = std::bind_front(size_for_engine, *grid.engine, write);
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
  return request;
}

class Mosaicker {
 public:
  Mosaicker(Run& run, const MosaicJob& job, Target target, Sources& sources, Mosaic& mosaic)
      : run_(run),
        job_(job),
        target_(std::move(target)),
        sources_(sources),
        index_(sources.index()),
        mosaic_(mosaic),
        chosen_(mosaic.chosen()),
        coding_(mosaic.coding()),
        budget_(run.memory().share(kShareForWriting)),
        delivery_(run, job, target_.folder, /*is_one_file=*/true,
                  std::bind_front(&Sources::is_input, &sources)) {}

  Status make(Outcome& outcome) {
    TRY(mosaic_.plan());
    if (sources_.is_spoilt()) return {};
    describe_grid();
    warn_of_lost_ground();

    if (coding_.own_type && !target_.options.dtype && target_.format->abilities.holds_every_type)
      target_.options.dtype = coding_.own_type;

    // Plans with a stand-in, so that an output which cannot be is refused before a folder is made.
    Allowance memory(budget_);
    MemoryRaster stand_in(mosaic_.info(), {});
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
  void warn_of_lost_ground() {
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
        mosaic_.lacks_spacing()
            ? ""
            : fmt::format(" of {:.4g} x {:.4g} m", mosaic_.spacing().x, mosaic_.spacing().y);
    run_.summary().notes.push_back(fmt::format("the grid is {} x {} samples{}{}, {}", frame.width,
                                               frame.height, samples, system,
                                               chosen_.copied ? "copied" : "resampled"));
  }

  [[nodiscard]] std::uint64_t recipe() const {
    return hash_of_all(fingerprint_of(run_.read_options(), target_.options), mosaic_.fingerprint(),
                       job_.grid.engine);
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
    const double nominal = mosaic_.spacing().y;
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
    ScratchFile scratch(delivery_.area());
    const std::unique_ptr<Raster> raster = mosaic_.raster(scratch);
    if (job_.grid.engine) TRY(fix_range_for_engine(*raster, memory));
    findings.clear();
    TRY(TRY(plan(*raster, memory, findings)).write(outputs));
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
  Mosaic& mosaic_;
  const ChosenFrame& chosen_;
  const MosaicCoding& coding_;
  MemoryBudget budget_;
  Delivery delivery_;

  std::optional<ImportSettings> import_;
};

}  // namespace

Status write_mosaic(Run& run, const MosaicJob& job) {
  if (run.inputs().selection.shard.value_or(Shard{}).count > 1)
    return bad_usage("a mosaic is one output, so --shard does not apply; talus tiles has it");
  TRY(require_writable(run, job.output));
  if (vrt::is_index(job.output)) return write_vrt(run, job);
  Target target = TRY(choose_mosaic_target(job));
  MosaicRequest request = TRY(request_for(job, target));
  if (target.file.empty()) run.inputs().own.add_folder(target.folder);
  if (target.options.split) run.inputs().own.add_folder(std::string(without_extension(job.output)));
  const DatumRequest datum = TRY(DatumRequest::of(job.surface.vertical, job.grid.crs));
  const SourceRules rules{job.surface, job.write.band, datum,
                          /*takes_tile_names=*/true};
  Sources sources(run, rules, TRY(index_sources(run, rules)));
  Outcome outcome{.output = {.path = job.output, .format = std::string(target.format->name)}};
  Mosaic mosaic(run, std::move(request), sources);
  outcome.status = Mosaicker(run, job, std::move(target), sources, mosaic).make(outcome);
  const bool is_made = outcome.status && !sources.is_spoilt();
  TRY(conclude(run, sources, std::move(outcome)));
  if (is_made) run.note_idle_options();
  return {};
}

}  // namespace talus
