#include "commands/command.h"
#include "output/converter.h"
#include "output/warper.h"
#include "pyramid/packer.h"
#include "pyramid/writers.h"
#include "surface/input_index.h"

namespace talus {
namespace {

Status convert_as_asked(Run& run, const MosaicJob& job) {
  const bool packs = names_tile_store(job.output) && !is_folder(job.output) && !asks_to_warp(job);
  return packs ? pack_pyramid(run, job) : convert(run, job);
}

Job declare_convert(Options& table, CommonOptions& common) {
  const auto job = std::make_shared<MosaicJob>();
  common.conversion = job;
  add_output_options(table, *job, "A folder; for one input, a file with a known extension");
  table.set("--check", job->checks, true, "Read each output back, and compare it with its input")
      .excludes = "--dry-run";
  add_write_options(table, job->write);
  table.under("Resampling each file");
  table.text("--crs", "CRS|utm|local", job->grid.crs,
             "The outputs' coordinate system; --spacing is then theirs too");
  add_resampling_options(table, job->surface);
  return job_for(job, convert_as_asked);
}

}  // namespace

const CommandKind kConvertCommand{"convert", "Convert files to another format",
                                  "-o --to --overwrite --resume --check --dtype --normalize",
                                  R"(Examples:
  talus convert alps.ter -o alps.tif
  talus convert terrain/ --to mti -o tiles/ --resume
  talus convert delivery/ --to cog -o cogs/ --check
  talus convert srtm/ --to png -o game/ --normalize corpus
  talus convert level.spatial.json -o level.strings.json
  talus convert frames/ sound.wav -o film.juf --dialect blit)",
                                  declare_convert};

}  // namespace talus
