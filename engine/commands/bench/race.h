// `talus bench`: which codec suits these files?
#pragma once

#include "dataset/run.h"

namespace talus {

struct BenchOptions {
  /// Files to measure whole. Default: excerpts of a few, which takes some seconds.
  std::optional<std::uint32_t> sample;
  std::uint64_t seed = 1;
  std::uint32_t repeats = 3;
  double max_error = 0;  ///< in metres, that a choice may have
};

/// The results are the summary's "codecs" and "choices".
Status bench(Run& run, const BenchOptions& options);

}  // namespace talus
