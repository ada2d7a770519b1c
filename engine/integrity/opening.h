// Opens or creates a sweep's baseline, and makes the inputs' paths count from its store.
#pragma once

#include "integrity/baseline.h"
#include "integrity/sweep.h"

namespace talus {

/// Nothing is created or changed until the store is known to be there.
Result<std::unique_ptr<Baseline>> open_baseline(Run& run, const SweepOptions& options);

}  // namespace talus
