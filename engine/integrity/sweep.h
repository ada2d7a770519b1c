// `talus verify` with a baseline or a manifest, `talus accept` and `talus repair`.
#pragma once

#include <chrono>

#include "dataset/run.h"

namespace talus {

/// What becomes of a file that differs from its entry, or has none.
enum class Intake : std::uint8_t {
  edits,    ///< taken in if it is sound, unless it has decayed
  nothing,  ///< --frozen
  all,      ///< `accept`, which takes what is sound and forgets missing files
  damaged,  ///< `accept --damaged`, which acknowledges what is not
  losses,   ///< `accept --missing`, which forgets missing files and takes in nothing
};

inline bool is_accepting(Intake intake) { return intake >= Intake::all; }

struct SweepOptions {
  std::string baseline;  ///< may hold "{shard}"
  Intake intake = Intake::edits;
  std::optional<std::chrono::nanoseconds> budget;
  std::optional<std::uint32_t> parity;  ///< in hundredths of a percent. Nothing: as before.
  std::vector<std::string> manifests;
  bool audits = false;
  bool allows_cache = false;
  std::uint64_t max_rate = 0;
  bool repairs = false;
  std::vector<std::string> copies;
  bool leaves_missing = false;
  bool is_forced = false;  ///< a repair also undoes what may be an edit
  bool dry_run = false;

  /// Whether the baseline may learn of new content.
  [[nodiscard]] bool takes_edits() const { return !repairs && intake != Intake::losses; }
};

/// With nothing to compare the files with or to record, this is a plain verify.
Status sweep(Run& run, SweepOptions options);

}  // namespace talus
