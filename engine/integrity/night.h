// Judges a sweep as a whole: what happened to the other files says whether a change is an edit.
#pragma once

#include <vector>

#include "integrity/judgement.h"

namespace talus {

class Night {
 public:
  struct Tally {
    std::uint64_t compared = 0;  ///< known files that were read, and had no alarm
    std::uint64_t changed = 0;   ///< of those
  };

  /// `retimings` are tonight's, and those of earlier sweeps that did not reach every file.
  Night(std::vector<Retiming> retimings, Tally tally);

  /// For a file that has other content and another time.
  [[nodiscard]] Doubt doubt_about(const FileState& known, const Observation& seen) const;

 private:
  /// A time, or a difference of times, and when it was noted.
  using Witnesses = std::vector<std::pair<std::int64_t, std::int64_t>>;

  Witnesses by_shift_;
  Witnesses by_time_;
  Tally tally_;
};

}  // namespace talus
