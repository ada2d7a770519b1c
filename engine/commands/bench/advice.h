// Which flags of `convert` suit a corpus of rasters.
#pragma once

#include "commands/bench/race.h"
#include "commands/bench/sample.h"

namespace talus {

/// Gives the summary's "sample_bytes", "choices" and "codecs".
Result<Fields> advise(Run& run, Sample& rasters, const BenchOptions& options);

}  // namespace talus
