// `talus bench`: which codec suits these files?
#pragma once

#include "jobs/run.h"

namespace talus {

struct BenchOptions {
  /// In files. Default: as many as take some seconds to measure.
  std::optional<std::uint32_t> sample;
  std::uint64_t seed = 1;
  std::uint32_t repeats = 3;
};

/// The results are the summary's "codecs".
Status bench(Run& run, const BenchOptions& options);

}  // namespace talus
