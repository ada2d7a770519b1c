// An input of a surface, opened again for its samples.
#pragma once

#include "dataset/run.h"
#include "dataset/dataset.h"
#include "formats/format.h"
#include "surface/source_index.h"

namespace talus {

class OpenSource {
 public:
  /// The arguments must outlive it.
  OpenSource(Run& run, const SourceIndex& index, std::size_t input, Allowance& memory)
      : run_(run),
        entry_(index.entries[input]),
        shift_(index.datums.shifts[entry_.grid.system].get()),
        memory_(memory) {}

  /// Fails if the file is no longer what the index says.
  Status open(const SourceRules& rules, std::uint32_t level, bool is_read_in_blocks);
  [[nodiscard]] Raster& raster() const { return views_->top(); }
  /// After reading. A format whose blocks cannot be checked alone is checked whole.
  Status finish();
  [[nodiscard]] const Findings& findings() const { return findings_; }

 private:
  Run& run_;
  const SourceEntry& entry_;
  const HeightShift* shift_;
  Allowance& memory_;
  Findings findings_;
  ReadOptions options_;
  std::unique_ptr<ReopenedFile> file_;
  std::unique_ptr<Input> input_;
  std::unique_ptr<Document> document_;
  std::unique_ptr<ViewChain> views_;
};

}  // namespace talus
