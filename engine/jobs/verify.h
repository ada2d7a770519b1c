// The jobs that only read: `talus verify` without a baseline, and `talus inspect`.
#pragma once

#include "jobs/run.h"

namespace talus {

Status verify(Run& run);

/// Reads headers only, unless statistics are wanted.
Status inspect(Run& run, bool with_statistics);

}  // namespace talus
