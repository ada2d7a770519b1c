// What the summary says once, however many files it holds for.
#pragma once

#include <atomic>

#include "bytes/sink.h"
#include "core/record.h"

namespace talus {

class Remarks {
 public:
  /// Threads may call at the same time.
  void add(const Outputs& outputs) {
    for (const Remark remark : outputs.remarks()) ++counts_.at(static_cast<std::size_t>(remark));
  }
  void add_notes(Summary& summary) const;

 private:
  std::array<std::atomic<std::uint64_t>, kRemarkKinds> counts_{};
};

}  // namespace talus
