// `talus verify --baseline` and `talus accept`.
#pragma once

#include "jobs/run.h"

namespace talus {

/// What becomes of a sound file that differs from its entry, or has none.
enum class Intake : std::uint8_t {
  edits,    ///< taken in, unless its content changed behind its time stamp's back
  nothing,  ///< --frozen
  all,      ///< `accept`, which forgets missing files too
};

struct SweepOptions {
  std::string baseline;  ///< may hold "{shard}"
  Intake intake = Intake::edits;
  std::optional<std::chrono::nanoseconds> budget;
};

Status sweep(Run& run, const SweepOptions& options);

}  // namespace talus
