#include "pyramid/tiler.h"

#include <numeric>

#include "core/hash.h"
#include "core/path.h"
#include "core/text.h"
#include "formats/archives/container.h"
#include "formats/tile_stores/tile_container.h"
#include "output/write_options.h"
#include "pyramid/layout.h"
#include "pyramid/writers.h"
#include "store/draft.h"
#include "surface/inputs.h"
#include "talus/kernels.h"

namespace talus {
namespace {

constexpr std::uint64_t kShareForEncoding = 15;

void say_how_to_show(const TilesJob& job, const TileEncoder& encoder, bool is_one_file,
                     Summary& summary) {
  if (is_one_file && !encoder.has_colours())
    summary.notes.emplace_back(
        "other web maps than Talus's own need colours, as from --to png or --to webp");
  if (is_one_file && encoder.options.encoding == PngEncoding::terrarium)
    summary.notes.emplace_back(
        R"(a MapLibre style must repeat "encoding": "terrarium" for this source)");
  if (require_local(job.output))
    summary.notes.push_back("to look at it, run: talus serve " + as_shell_word(job.output));
}

class Tiler {
 public:
  Tiler(Run& run, const TilesJob& job, const TileEncoder& encoder, SurfaceInputs& inputs,
        SurfaceOutput& output)
      : run_(run),
        job_(job),
        encoder_(encoder),
        inputs_(inputs),
        output_(output),
        is_one_file_(names_tile_store(job.output)),
        shard_(run.inputs().selection.shard.value_or(Shard{})),
        for_tiles_(run.memory().share(kShareForWriting - kShareForEncoding)),
        for_encoding_(run.memory().share(kShareForEncoding)),
        output_folder_(run, job, is_one_file_ ? std::string(folder_of(job.output)) : job.output,
                       is_one_file_, std::bind_front(&SurfaceInputs::is_input, &inputs)) {}

  Status make() {
    TRY(inputs_.plan(std::bind_front(&Tiler::open_surface, this), Traversal::curve));
    if (inputs_.is_spoilt()) return {};
    if (layout_.lacks_inputs) inputs_.doubt(inputs_off_the_map());
    if (std::ranges::any_of(inputs_.index().entries, [](const IndexedInput& input) {
          return input.pyramid.encoding.has_value();
        })) {
      inputs_.doubt(fail(Code::not_representable,
                         "colour tiles have sea level where they had no data, which sinks the "
                         "zooms that are made from them; talus convert packs a pyramid as it is"));
    }
    if (layout_.leaves >= std::max(10 * layout_.sparse_leaves, 1000.0)) {
      run_.announce(
          fmt::format("zoom {} will have about {:.0f} tiles; with --sparse each place goes only as "
                      "deep as its inputs, which takes about {:.0f}",
                      layout_.grid.max_zoom, layout_.leaves, layout_.sparse_leaves));
    }
    TRY(output_folder_.open());
    ScratchFile scratch(output_folder_.area());
    BlockCache cache(inputs_.index().entries.size(),
                     inputs_.cache_settings(kResampledCoding, /*is_resampled=*/true), inputs_,
                     scratch);
    const TileTree tree(layout_.grid, inputs_.surface(), cache, wanted_bounds(job_.surface));
    output_.record.findings.heed(Flag::mesh_kind);
    output_.unread_reason = "no tile that was made depends on it";
    TRY(job_.dry_run ? count_tiles(tree) : is_one_file_ ? fill_store(tree) : fill_folder(tree));
    return output_folder_.close();
  }

 private:
  Result<std::unique_ptr<Surface>> open_surface() {
    const InputGrids& inputs = inputs_.index().grids;
    layout_ = TRY(lay_out(job_, encoder_, inputs));
    const TileGrid& grid = layout_.grid;
    return Surface::open(
        inputs, {grid.crs, job_.surface.resample, layout_.extent, grid.leaf_geotransform({}), false,
                 job_.surface.blend, job_.surface.fill_voids});
  }

  [[nodiscard]] std::uint64_t recipe() const {
    const TileGrid& grid = layout_.grid;
    return hash_of_all(fingerprint_of(run_.read_options(), encoder_.options), job_.write.band,
                       fingerprint_of(job_.surface), grid.size, grid.max_zoom, grid.complete_zoom,
                       job_.sparse);
  }

  void summarize(std::uint64_t count, std::uint64_t bytes) {
    const TileSet& set = layout_.set;
    run_.summary().details.push_back({"tiles", Fields{{"count", count},
                                                      {"bytes", bytes},
                                                      {"min_zoom", set.min_zoom},
                                                      {"max_zoom", set.max_zoom}}});
    const std::string depth = job_.mesh_level
                                  ? fmt::format("level {}", set.max_zoom)
                                  : fmt::format("zooms {} to {}", set.min_zoom, set.max_zoom);
    run_.summary().notes.push_back(
        job_.dry_run
            ? fmt::format("up to {} at {}", count_of(count, "tile"), depth)
            : fmt::format("{} of {} at {}", count_of(count, "tile"), format_size(bytes), depth));
  }

  Status count_tiles(const TileTree& tree) {
    const auto counts = TRY(tree.count());
    summarize(
        std::accumulate(counts.begin() + layout_.grid.min_zoom, counts.end(), std::uint64_t{0}), 0);
    output_.unread_reason = "a dry run reads only headers";
    return {};
  }

  void look_at_heights(const Canvas& canvas) {
    const auto seen = kernels::min_max(kResampledCoding, std::as_bytes(canvas.out));
    if (seen.nodata > 0) has_voids_ = true;
    inputs_.doubt_extremes({seen.min, seen.max});
  }

  Status encode(Xyz tile, const Canvas& canvas, std::vector<std::byte>& out) {
    Allowance memory(for_encoding_);
    Findings findings;
    look_at_heights(canvas);
    if (const Status status = encoder_.encode(layout_.grid, tile, canvas, memory, findings, out);
        !status) {
      return about(
          job_.mesh_level ? "a tile" : "the tile " + tile_path(layout_.grid.address_of(tile), ""),
          status.error());
    }
    const std::lock_guard lock(mutex_);
    Findings& all = output_.record.findings;
    all.heeded |= findings.heeded;
    if (all.empty()) all.assign(findings.begin(), findings.end());
    return {};
  }

  Status build(const TileTree& tree, CountingWriter& writer, Allowance& memory) {
    const auto advance = [this, passed = std::uint64_t{0}]() mutable {
      run_.show_progress(++passed, static_cast<std::uint64_t>(layout_.leaves) / shard_.count,
                         "tiles");
      return run_.check();
    };
    const auto fingerprint = std::bind_front(&SurfaceInputs::fingerprint_of, &inputs_);
    TRY(build_pyramid(
        {tree, writer, std::bind_front(&Tiler::encode, this), fingerprint, advance, shard_},
        memory));
    if (writer.count() == 0 && shard_.count == 1)
      return bad_usage("the inputs have no height on this tile grid, so there are no tiles");
    summarize(writer.count(), writer.bytes());
    if (has_voids_ && !encoder_.note_on_voids.empty() && !job_.write.fill) {
      run_.summary().notes.push_back(
          fmt::format("{}; --fill-voids M closes holes, and --fill H sets another height",
                      encoder_.note_on_voids));
    }
    return {};
  }

  Status fill_folder(const TileTree& tree) {
    Allowance memory(for_tiles_);
    FolderWriter writer(output_folder_, layout_.grid,
                        {job_.output, encoder_.extension, recipe(), job_.existing}, memory);
    // To describe a mesh takes a walk over all its tiles, which only the last run needs.
    TRY(writer.check(TRY(encoder_.describe(layout_.set, layout_.grid, nullptr))));
    TRY(build(tree, writer, memory));
    TRY(writer.wait());
    if (shard_.count == 1)
      return writer.finish(TRY(encoder_.describe(layout_.set, layout_.grid, &tree)));
    run_.summary().notes.emplace_back(
        "once all shards are done, run this with --resume and without --shard to build the top");
    return {};
  }

  Status fill_store(const TileTree& tree) {
    const OutputPaths paths = OutputPaths::of_file(job_.output);
    std::uint64_t whole = hash_of_all(recipe(), layout_.grid.min_zoom, job_.name, job_.attribution);
    for (std::size_t input = 0; input < inputs_.index().entries.size(); ++input)
      whole = hash_on(whole, inputs_.fingerprint_of(input));
    Allowance memory(for_tiles_);
    const OutputOrder order{paths, {hash_of_all(file_name(job_.output)), whole}, &memory};
    if (TRY(output_folder_.is_finished(order))) {
      output_.unread_reason = "already converted";
      return {};
    }
    ScratchFile scratch(output_folder_.area());
    const auto store = TRY(make_tile_store(job_.output, output_folder_, scratch));
    StoreWriter writer(*store);
    TRY(build(tree, writer, memory));
    TRY(output_folder_.deliver(order, [&](Outputs& outputs) {
      return outputs.write(0, [&](Sink& sink) { return store->finish(layout_.set, sink); });
    }));
    return {};
  }

  Run& run_;
  const TilesJob& job_;
  const TileEncoder& encoder_;
  SurfaceInputs& inputs_;
  SurfaceOutput& output_;
  bool is_one_file_;
  Shard shard_;
  MemoryBudget for_tiles_;
  MemoryBudget for_encoding_;
  OutputFolder output_folder_;
  PyramidLayout layout_;

  std::atomic<bool> has_voids_ = false;
  std::mutex mutex_;
};

Status make_tiles(Run& run, const TilesJob& job) {
  TRY(require_writable(run, job.output));
  const bool is_one_file = names_tile_store(job.output);
  if (is_one_file && run.inputs().selection.shard.value_or(Shard{}).count > 1)
    return bad_usage("shards can share a folder of tiles, but not one file");
  if (!is_one_file) TRY(check_folder_name(job.output));
  if (job.write.format.empty() && !run.read_options().format.empty())
    run.announce("--format names the format of the inputs; --to names that of the tiles");
  const auto chosen = TRY(TileEncoder::choose(job, is_one_file));
  const TileEncoder& encoder = *chosen;
  TRY(check_tile_grid(job, is_one_file));
  const auto is_output = [&](const std::string& path) {
    return id_of(path) != FileId{} && id_of(path) == id_of(job.output);
  };
  if (std::ranges::any_of(run.inputs().paths, is_output))
    return bad_usage("the tiles would be read as inputs; use another -o");
  run.inputs().own.add_folder(job.output);
  if (is_one_file) run.inputs().own.add_file(job.output);
  const DatumRequest datum = TRY(encoder.datum(job));
  const InputRules rules{job.surface, job.write.band, datum};
  SurfaceInputs inputs(run, rules, TRY(index_inputs(run, rules)));
  SurfaceOutput output{.record = {.path = job.output, .format = std::string(encoder.format->name)}};
  output.status = Tiler(run, job, encoder, inputs, output).make();
  const bool is_made = output.status && !inputs.is_spoilt();
  TRY(conclude(run, inputs, std::move(output)));
  if (is_made) run.note_idle_options();
  if (is_made && !job.dry_run && !job.mesh_level &&
      run.inputs().selection.shard.value_or(Shard{}).count == 1)
    say_how_to_show(job, encoder, is_one_file, run.summary());
  return {};
}

}  // namespace

Status tiles(Run& run, const TilesJob& job) {
  return on_drawing_threads(run, job.surface, [&] { return make_tiles(run, job); });
}

}  // namespace talus
