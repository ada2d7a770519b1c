#include "commands/bench/race.h"
#include "commands/command.h"

namespace talus {
namespace {

Job declare_bench(Options& table, CommonOptions& /*common*/) {
  const auto options = std::make_shared<BenchOptions>();
  table.under("Measuring");
  table.number<std::uint32_t>("--sample", options->sample,
                              "Try every codec on N whole rasters (default: on blocks)", 1);
  table.text("--codecs", "LIST", options->codecs, "Race these, as in zstd:1-3,lz4,xz,./mine.so");
  table.text("--against", "FILE", options->against,
             "Show what has changed since this .jsonl report");
  table.number<double>("--max-error", options->max_error, "Metres that a height may be off by (0)");
  table.number<std::uint64_t>("--seed", options->seed, "Picks the sample (1)");
  table.number<std::uint16_t>("--repeats", options->repeats, "Of each measurement (3)", 1);
  return job_for(options, bench);
}

}  // namespace

const CommandKind kBenchCommand{.name = "bench",
                                .purpose = "Compare codecs on your own files",
                                .common_options = "--max-error --codecs --against --report",
                                .examples = R"(Examples:
  talus bench terrain/
  talus bench lidar/ --max-error 0.05
  talus bench assets/ --codecs deflate:6,zstd:1-3,lz4 --report codecs.html)",
                                .declare = declare_bench,
                                .reports = kCodecReportKinds};

}  // namespace talus
