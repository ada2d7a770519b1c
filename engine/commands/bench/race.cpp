#include "commands/bench/race.h"

#include "commands/bench/advice.h"
#include "commands/bench/against.h"
#include "commands/bench/byte_race.h"
#include "core/text.h"
#include "output/write_options.h"
#include "store/machine.h"

namespace talus {
namespace {

void describe_corpus(const Sample& rasters, const Sample& others, Summary& summary) {
  const Sample::Census& census = rasters.census();
  summary.details.push_back({"corpus", Fields{{"rasters", census.files},
                                              {"bytes", census.stored_bytes},
                                              {"sample_bytes", census.plain_bytes},
                                              {"other_files", others.census().files},
                                              {"other_bytes", others.census().stored_bytes}}});
  summary.details.push_back({"processor", processor_name()});
  summary.details.push_back({"libraries", codec_versions()});
  for (const auto& [sample, noun] : {std::pair(&rasters, "raster"), {&others, "other file"}}) {
    if (sample->files_drawn() > 0) {
      summary.notes.push_back(fmt::format("measured {} of {}", sample->files_drawn(),
                                          count_of(sample->census().files, noun)));
    }
  }
  summary.notes.push_back(fmt::format("speeds are of one core of {}", processor_name()));
}

}  // namespace

Status bench(Run& run, const BenchOptions& options) {
  TRY(check_max_error(options.max_error));
  std::vector<ByteCodec> codecs;
  if (!options.codecs.empty()) codecs = TRY(byte_codecs_in(options.codecs));
  Value earlier;
  if (!options.against.empty()) earlier = TRY(earlier_results(run, options.against));
  TRY(run.inputs().check());

  Sample rasters(run, Sample::Kind::rasters);
  Sample others(run, Sample::Kind::others);
  const std::uint64_t pictures = TRY(take_census(run, rasters, others));
  const bool advises = codecs.empty() && rasters.census().files > 0;
  if (!advises && codecs.empty()) codecs = TRY(byte_codecs_in("deflate:6,zstd:1,zstd:9,lz4"));
  if (options.sample) {
    rasters.draw_files(*options.sample, options.seed);
  } else {
    TRY(rasters.draw_blocks(options.seed));
  }
  if (!advises) TRY(others.draw_blocks(options.seed));

  Fields results = TRY(advises ? advise(run, rasters, options)
                               : race_byte_codecs(run, codecs, rasters, others, options));
  Summary& summary = run.summary();
  std::ranges::move(results, std::back_inserter(summary.details));
  describe_corpus(rasters, others, summary);
  if (pictures > 0) {
    summary.notes.push_back(
        fmt::format("if the {} hold heights, use --input-encoding", count_of(pictures, "picture")));
  }
  if (!earlier.is_null()) hold_against(earlier, summary);
  return {};
}

}  // namespace talus
