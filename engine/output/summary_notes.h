// What the summary says once, however many files it holds for.
#pragma once

#include <atomic>

#include "core/record.h"
#include "core/sink.h"

namespace talus {

class SummaryNotes {
 public:
  /// Threads may call at the same time.
  void add(const Outputs& outputs) {
    for (const SummaryNote note : outputs.notes()) ++counts_.at(static_cast<std::size_t>(note));
  }
  void add_notes(Summary& summary) const;

 private:
  std::array<std::atomic<std::uint64_t>, kSummaryNoteKinds> counts_{};
};

}  // namespace talus
