// `talus bench`: which codec suits these files?
#pragma once

#include "dataset/run.h"

namespace talus {

struct BenchOptions {
  /// Rasters to measure whole. Default: blocks from all over the corpus, which takes some seconds.
  std::optional<std::uint32_t> sample;
  std::uint64_t seed = 1;
  std::uint32_t repeats = 3;
  double max_error = 0;  ///< in metres, that a choice may have
  std::string codecs;    ///< to race, in place of the formats
  std::string against;   ///< the path of an earlier report
};

/// The results are the summary's "codecs" and "choices".
Status bench(Run& run, const BenchOptions& options);

}  // namespace talus
