// The commands and their flags. They share one file because CLI11 is slow to compile.

#include "cli/flags.h"
#include "cli/format_list.h"
#include "cli/help.h"
#include "cli/help_page.h"
#include "cli/invocation.h"
#include "cli/screen.h"
#include "commands/bench/bench.h"
#include "commands/inspect.h"
#include "core/option_values.h"
#include "core/text.h"
#include "formats/foreign.h"
#include "integrity/sweep.h"
#include "output/converter.h"
#include "output/mosaic_writer.h"
#include "pyramid/preview.h"
#include "pyramid/tiler.h"
#include "report/merge.h"
#include "talus/kernels.h"

namespace talus {
namespace {

std::map<std::string, DType> dtype_choices() {
  std::map<std::string, DType> choices;
  for (const std::string_view name : kDTypeNames) {
    choices.emplace(name, static_cast<DType>(choices.size()));
  }
  return choices;
}

std::map<std::string, std::endian> endian_choices() {
  return {{"little", std::endian::little}, {"big", std::endian::big}};
}

std::map<std::string, PngEncoding> encoding_choices() {
  return {{"grey", PngEncoding::grey},
          {"terrain-rgb", PngEncoding::terrain_rgb},
          {"terrarium", PngEncoding::terrarium}};
}

void add_input_flags(CLI::App& command, Invocation& asked) {
  Selection& selection = asked.run.inputs.selection;
  Flags files(command, "Choosing files");
  files.list("--include", "GLOB", selection.include, "Only files that match; may be repeated");
  files.list("--exclude", "GLOB", selection.exclude,
             "No files or folders that match; may be repeated");
  auto* list =
      files.text("--files-from", "FILE|-", asked.files_from, "Read paths from a list, one a line");
  files.set("-0", asked.nul_separated, true, "The list is separated by NUL")->needs(list);
  files.set("--follow-links", selection.follow_links, true, "Follow symbolic links inside folders");
  files.set("--no-sign", asked.run.context.signs_requests, false,
            "Ask buckets without your AWS keys");
  files.text("--shard", "I/N|auto", asked.shard,
             "Take share I of N, from 0; auto asks Slurm or Open MPI");

  ReadOptions& read = asked.run.read;
  Flags reading(command, "Reading");
  reading.format("--format", "NAME", read.format, "Of the inputs, in place of detecting it");
  auto encodings = encoding_choices();
  encodings["gsi"] = PngEncoding::gsi;
  reading.choice("--input-encoding", read.input_encoding, encodings,
                 "How colours stand for heights");
  reading.number<double>("--input-nodata", read.input_nodata, "The sample that means nodata");
  reading.text("--input-crs", "CRS", read.input_crs, "The coordinate system, such as EPSG:2154");
  reading.text("--input-vertical", "ellipsoid|CRS", read.input_vertical,
               "The vertical datum, such as EPSG:5773");
  reading.choice<HeightUnit>("--input-unit", read.input_unit,
                             {{"m", HeightUnit::metre},
                              {"ft", HeightUnit::foot},
                              {"us-ft", HeightUnit::us_survey_foot},
                              {"cm", HeightUnit::centimetre},
                              {"mm", HeightUnit::millimetre}},
                             "The unit of the heights");
  reading.number<double>("--input-spacing", read.input_spacing,
                         "Metres between samples, whatever the file says");
  reading.value("--input-range", "MIN:MAX", read.input_range, parse_range,
                "The heights of an integer type's two ends, or of 0 and 1 in floats");
  reading.value("--input-size", "WxH", read.input_size, parse_size,
                "Of raw files without a header");
  reading.choice("--input-dtype", read.input_dtype, dtype_choices(),
                 "Of raw files without a header");
  reading.choice("--input-endian", read.input_endian, endian_choices(),
                 "Of raw files without a header");
}

void add_running_flags(CLI::App& command, Invocation& asked) {
  Flags flags(command, "Running");
  flags.number<std::uint16_t>("-j,--jobs", asked.run.threads,
                              "Threads (default: one for each core)", 1);
  flags.value("--memory", "SIZE", asked.run.context.memory, parse_memory,
              "Such as 512M (default: half of what there is)");
  flags.set("--strict", asked.run.strict, true, "Exit with 1 for warnings too");
  flags.set("--json", asked.json, true, "Write JSON Lines to standard output");
  flags.list("--report", "FILE", asked.reports,
             command.get_name() == "bench"
                 ? "Write .csv, .html or .jsonl; may be repeated"
                 : "Write .jsonl, .xml, .prom, .html or .sha256; may be repeated");
  flags.set("-q,--quiet", asked.verbosity, Verbosity::quiet, "Print failures only");
  flags.set("-v,--verbose", asked.verbosity, Verbosity::verbose, "Print a line for every file");
}

void add_output_flags(CLI::App& command, ConvertOptions& options, const char* what_out_is) {
  Flags flags(command, "Output");
  flags.text("-o,--output", "OUT", options.output, what_out_is)->required();
  flags.format("--to", "FORMAT", options.write.format, "One of those that `talus formats` lists");
  auto* overwrite = flags.set("--overwrite", options.existing, ExistingOutput::overwrite,
                              "Replace outputs that exist");
  flags
      .set("--resume", options.existing, ExistingOutput::resume,
           "Skip finished outputs, and redo the others")
      ->excludes(overwrite);
  flags.set("--dry-run", options.dry_run, true, "Verify and plan, but write nothing");
  flags.set("--no-sync", options.sync, false, "Do not wait for the disk at the end");
}

void add_write_flags(CLI::App& command, WriteOptions& options) {
  Flags storage(command, "Storage");
  storage.text("--dialect", "NAME", options.dialect,
               "Of JTF, Map or JUF (default: the source's, else the spec's)");
  storage.choice("--dtype", options.dtype, dtype_choices(), "The type of the samples");
  storage.choice("--endian", options.endian, endian_choices(), "Their byte order");
  storage.choice<Compression>("--compression", options.compression,
                              {{"none", Compression::none},
                               {"deflate", Compression::deflate},
                               {"deflate-raw", Compression::deflate},
                               {"zstd", Compression::zstd},
                               {"lerc", Compression::lerc}},
                              "Default: deflate, where the format has it");
  storage.number<int>("--level", options.level, "Of deflate or zstd, 0 to 12");
  storage.choice("--encoding", options.encoding, encoding_choices(),
                 "How the PNG's colours stand for heights");
  storage.set("--strings", options.strings, true, "Wrap a map in .strings.json");

  Flags values(command, "Values");
  values.value("--normalize", "file|corpus|MIN:MAX", options.normalize, parse_normalize,
               "Map this range onto the output's type");
  values.set("--clamp", options.clamp, true, "Saturate values that do not fit, rather than fail");
  values.number<double>("--nodata", options.nodata, "The output's nodata value");
  values.number<double>("--fill", options.fill, "The height that replaces nodata");
  values.number<double>("--precision", options.precision,
                        "Round heights to multiples of this many metres; 0 is off");
  values.number<std::uint32_t>("--band", options.band, "Take this band, counted from 1");

  Flags layout(command, "Layout and georeferencing");
  layout.number<std::uint32_t>("--split", options.split, "Cut into tiles of N x N samples");
  layout.number<std::uint32_t>("--overlap", options.overlap,
                               "Samples that neighbouring tiles share");
  layout.set("--flip-y", options.flip_y, true, "Put the south row first");
  layout.number<double>("--spacing", options.spacing,
                        "Metres between samples, where the source does not say (30)");
  layout.value("--tile-id", "ID|Z/X/Y", options.tile_id, parse_tile_id, "Of an MTI1 tile");
  layout.choice<MeshKind>("--mesh-kind", options.mesh_kind,
                          {{"xyz", MeshKind::xyz}, {"jis-x0410", MeshKind::jis_x0410}},
                          "Of an MTI1 tile");
}

void add_surface_flags(CLI::App& command, SurfaceOptions& options) {
  Flags flags(command, "Surface");
  flags.value("--bounds", "W,S,E,N", options.bounds, parse_bounds, "The area, in degrees");
  flags.choice<Resampling>("--resample", options.resample,
                           {{"nearest", Resampling::nearest},
                            {"bilinear", Resampling::bilinear},
                            {"cubic", Resampling::cubic},
                            {"average", Resampling::average}},
                           "Default: bilinear");
  flags.choice<Overviews>("--overviews", options.overviews,
                          {{"auto", Overviews::automatic}, {"none", Overviews::none}},
                          "Whether a coarse output is made from the inputs' overviews (auto)");
  flags.choice<Priority>("--priority", options.priority,
                         {{"finer", Priority::finer}, {"order", Priority::order}},
                         "Which input wins: the finer (the default), or the later PATH");
  flags.number<double>("--blend", options.blend,
                       "Fade into what lies beneath, over this many metres");
  flags.number<double>("--fill-voids", options.fill_voids,
                       "Interpolate voids within this many metres of valid samples");
  flags.text("--vertical", "ellipsoid|CRS", options.vertical,
             "Shift heights to this vertical datum");
  flags.set("--skip-damaged", options.skip_damaged, true,
            "Go on without the inputs that fail, and still exit with 1");
}

void add_mosaic_flags(CLI::App& command, MosaicJob& job) {
  add_output_flags(command, job, "A file with a known extension, or a folder");
  add_surface_flags(command, job.surface);
  Flags flags(command, "Surface");
  flags.number<std::uint32_t>("--input-overlap", job.surface.input_overlap,
                              "Samples that tiles named NAME_x0_y0 share");
  flags.text("--crs", "CRS|utm|local", job.grid.crs,
             "The output's coordinate system (default: the inputs')");
  flags.value("--size", "N|WxH", job.grid.size, parse_sides,
              "The output's samples; or give --spacing");
  flags.choice<GameEngine>(
      "--for", job.grid.engine,
      {{"unreal", GameEngine::unreal}, {"unity", GameEngine::unity}, {"godot", GameEngine::godot}},
      "Make what this engine imports, and print the numbers for its dialog");
  add_write_flags(command, job.write);
  command.get_option("--spacing")
      ->description("Metres between the output's samples (default: the finest input's)");
}

void add_tiles_flags(CLI::App& command, TilesJob& job) {
  add_output_flags(command, job, "A folder, or a .pmtiles or .mbtiles file");
  command.get_option("--to")->description("mti (the default), png, webp, tiff, or mesh for Cesium");
  Flags flags(command, "Tiles");
  flags.value("--zoom", "MIN:MAX", job.zoom, parse_zooms,
              "Default: from 0 to the first that is as fine as the inputs");
  flags.set("--sparse", job.sparse, true, "Go only as deep as the finest input at each place");
  flags.value("--tile-size", "N|WxH", job.tile_size, parse_sides, "Default: 256");
  flags.number<std::uint32_t>("--mesh-level", job.mesh_level, "1 to 6, with --mesh-kind jis-x0410",
                              1);
  flags.text("--name", "TEXT", job.name, "Of the tile set");
  flags.text("--attribution", "TEXT", job.attribution, "The credit that maps show");
  add_surface_flags(command, job.surface);
  add_write_flags(command, job.write);
  for (const char* refused :
       {"--split", "--overlap", "--flip-y", "--spacing", "--tile-id", "--strings", "--dialect"})
    command.get_option(refused)->group("");
}

void add_serve_flags(CLI::App& command, ServeOptions& options) {
  command
      .add_option("PYRAMID", options.pyramid, "A folder of tiles, or a .pmtiles or .mbtiles file")
      ->type_name("")
      ->transform(undisguised)
      ->required();
  Flags flags(command, "Serving");
  flags.number<std::uint16_t>("--port", options.port, "Default: 8000; 0 takes any that is free");
  flags.text("--host", "ADDRESS", options.host,
             "Default: 127.0.0.1, which only this machine reaches");
  auto encodings = encoding_choices();
  encodings.erase("grey");
  flags.choice("--input-encoding", options.encoding, encodings,
               "Of colours, if the pyramid does not say");
}

class Commands {
 public:
  Commands(CLI::App& app, Invocation& asked) : app_(app), asked_(asked) {}

  /// `add_flags(command, options)` declares a command's own flags, and `job(run, options)` does it.
  template <class Options, class AddFlags, class Do>
  void add(const help::Command& about, const AddFlags& add_flags, Do job) {
    CLI::App& command = *app_.add_subcommand(about.name, about.purpose)->footer(about.examples);
    const auto options = std::make_shared<Options>();
    add_flags(command, *options);
    const bool takes_paths = command.get_options(std::mem_fn(&CLI::Option::get_positional)).empty();
    if (takes_paths) {
      command.add_option("PATH", asked_.run.inputs.paths, "Files, folders and archives")
          ->type_name("")
          ->transform(undisguised);
      add_input_flags(command, asked_);
    }
    add_running_flags(command, asked_);
    for (const std::string_view flag : split(about.common_flags, ' ')) {
      command.get_option(std::string(flag))->group(kCommonHeading);
    }
    command.callback([&asked = asked_, name = about.name, options, job, takes_paths] {
      if (takes_paths && asked.run.inputs.paths.empty() && !asked.files_from)
        throw CLI::ValidationError("a PATH or --files-from is needed");
      if constexpr (std::is_base_of_v<ConvertOptions, Options>)
        asked.output = options->dry_run ? "" : options->output;
      asked.command = name;
      asked.job = [=](Run& run) { return job(run, *options); };
    });
  }

 private:
  CLI::App& app_;
  Invocation& asked_;
};

void add_disk_flags(CLI::App& command, SweepOptions& options) {
  Flags flags(command, "Sweeping");
  flags.set("--cached", options.allows_cache, true,
            "With a baseline, let the page cache stand in for the disk");
  flags.value("--max-rate", "SIZE", options.max_rate, parse_memory,
              "Such as 100M: the most bytes to read a second");
}

void add_verify_flags(CLI::App& command, SweepOptions& options) {
  Flags flags(command, "Sweeping");
  auto* baseline = flags.text("--baseline", "FILE.db", options.baseline,
                              "Compare every file with this record, and update it");
  flags.set("--frozen", options.intake, Intake::nothing, "Fail new and edited files too")
      ->needs(baseline);
  flags
      .value("--budget", "TIME", options.budget, parse_duration,
             "Such as 30m: check the longest-unchecked first, and stop in time")
      ->needs(baseline);
  flags
      .value("--parity", "1%..100%|0", options.parity, parse_share,
             "Keep this much parity in FILE.db.parity from now on, so that repair needs no copy")
      ->needs(baseline);
  flags.list("--manifest", "FILE", options.manifests,
             "Check files against a list from sha256sum and its kin, or BagIt; may be repeated");
  add_disk_flags(command, options);
}

void add_accept_flags(CLI::App& command, SweepOptions& options) {
  options.intake = Intake::all;
  Flags(command, "Sweeping")
      .text("--baseline", "FILE.db", options.baseline, "The record to update")
      ->required();
  Flags(command, "Sweeping")
      .set("--damaged", options.intake, Intake::damaged,
           "Acknowledge damage that cannot be mended, so that it only warns");
  add_disk_flags(command, options);
}

void add_repair_flags(CLI::App& command, SweepOptions& options) {
  options.repairs = true;
  Flags flags(command, "Sweeping");
  flags.text("--baseline", "FILE.db", options.baseline, "The record of the good content")
      ->required();
  flags.list("--from", "COPY", options.copies,
             "A copy of the store to take files from; may be repeated");
  flags.set("--force", options.is_forced, true, "Also undo suspect changes, which may be edits");
  flags.set("--dry-run", options.dry_run, true, "Say what would be repaired, but write nothing");
  add_disk_flags(command, options);
}

void add_bench_flags(CLI::App& command, BenchOptions& options) {
  Flags flags(command, "Measuring");
  flags.number<std::uint32_t>("--sample", options.sample,
                              "Try every codec on N whole files (default: on excerpts)", 1);
  flags.number<double>("--max-error", options.max_error, "Metres that a height may be off by (0)");
  flags.number<std::uint64_t>("--seed", options.seed, "Picks the sample (1)");
  flags.number<std::uint16_t>("--repeats", options.repeats, "Of each measurement (3)", 1);
}

void add_commands(CLI::App& app, Invocation& asked) {
  Commands commands(app, asked);
  commands.add<SweepOptions>(help::kVerify, add_verify_flags, sweep);
  commands.add<ConvertOptions>(
      help::kConvert,
      [](CLI::App& command, ConvertOptions& options) {
        add_output_flags(command, options,
                         "A folder; for one input, a file with a known extension");
        add_write_flags(command, options.write);
      },
      convert);
  commands.add<MosaicJob>(help::kMosaic, add_mosaic_flags, mosaic);
  commands.add<TilesJob>(help::kTiles, add_tiles_flags, tiles);
  commands.add<ServeOptions>(help::kServe, add_serve_flags, serve);
  commands.add<bool>(
      help::kInspect,
      [](CLI::App& command, bool& statistics) {
        Flags(command, kCommonHeading)
            .set("--stats", statistics, true, "Read the samples: min, max, mean, nodata");
      },
      inspect);
  commands.add<SweepOptions>(help::kAccept, add_accept_flags, sweep);
  commands.add<SweepOptions>(help::kRepair, add_repair_flags, sweep);
  commands.add<std::vector<std::string>>(
      help::kMerge,
      [](CLI::App& command, std::vector<std::string>& reports) {
        command.add_option("REPORT", reports, "The .jsonl report of each shard")
            ->type_name("")
            ->transform(undisguised)
            ->required();
      },
      merge);
  commands.add<BenchOptions>(help::kBench, add_bench_flags, bench);
  Flags(*app.add_subcommand("formats", "List what is read and written")
             ->footer(help::kFormatsExample),
        kCommonHeading)
      .set("--json", asked.json, true, "Write JSON Lines");
}

/// What may have been meant by the first word that is no command or flag. Else nothing.
std::string hint_for(CLI::App& app, std::span<const char* const> words) {
  const auto chosen = app.get_subcommands();
  if (app.got_subcommand("merge") && std::ranges::any_of(words, name_suggests_terrain))
    return "merge joins the reports of shards, and talus mosaic joins rasters";
  std::vector<std::string> known;
  if (chosen.empty()) {
    for (const CLI::App* command : app.get_subcommands({})) known.push_back(command->get_name());
  } else {
    for (const CLI::Option* flag : chosen[0]->get_options()) known.push_back(flag->get_name());
  }
  for (const std::string word : words) {
    const std::string name = word.substr(0, word.find('='));
    if (!chosen.empty() &&
        (!word.starts_with('-') || chosen[0]->get_option_no_throw(name) != nullptr))
      continue;
    if (const std::string meant = likely_meaning(name, known); !meant.empty())
      return fmt::format("there is no {}; did you mean {}?", printable(name), meant);
    if (chosen.empty()) break;
  }
  return "";
}

ExitCode print(std::string_view text) {
  return Screen().append(as_bytes(text)) ? kPassed : kNotDone;
}

}  // namespace

std::variant<Invocation, ExitCode> parse_arguments(int argc, const char* const* argv) {
  Invocation asked;
  CLI::App app("Verify and convert whole archives of terrain and game-asset files.", "talus");
  app.footer(help::kFooter)->require_subcommand(0, 1)->formatter_fn(help_page);
  app.option_defaults()->group(kCommonHeading);
  app.set_help_flag("-h,--help", "Print this page");
  app.set_version_flag("--version",
                       fmt::format("talus {}\nsimd: {}", TALUS_VERSION, kernels::simd_target()),
                       "Print the version and the SIMD target");
  add_commands(app, asked);
  const auto refuse = [&](std::string_view problem) {
    const auto chosen = app.get_subcommands();
    complain(fmt::format("{} (see talus {}--help)", problem,
                         chosen.empty() ? "" : chosen[0]->get_name() + ' '));
    return kNotDone;
  };
  std::vector<const char*> words(argv + 1, argv + argc);
  if (words.empty()) return std::max(print(app.help()), kNotDone);
  if (words[0] == std::string_view("help")) {
    words.erase(words.begin());
    words.push_back("--help");
  }
  try {
    app.parse(disguised(words));
  } catch (const CLI::CallForHelp&) {
    return print(app.help());
  } catch (const CLI::CallForVersion& version) {
    return print(std::string(version.what()) + '\n');
  } catch (const CLI::ParseError& error) {
    const std::string hint = hint_for(app, words);
    return refuse(hint.empty() ? error.what() : hint);
  }
  if (asked.command == "merge" && std::ranges::any_of(words, name_suggests_terrain))
    return refuse(hint_for(app, words));
  if (app.got_subcommand("formats")) return print(list_formats(asked.json));
  if (!asked.job) return refuse("a command is needed");
  return asked;
}

}  // namespace talus
