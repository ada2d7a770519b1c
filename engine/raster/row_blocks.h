#pragma once

// The flow over a raster in blocks of whole rows.

#include "core/memory_budget.h"
#include "raster/shelves.h"

namespace talus {

/// How many rows of this size make a cache-sized block.
inline std::uint32_t rows_per_block(std::uint64_t row_bytes) {
  return static_cast<std::uint32_t>(std::max<std::uint64_t>(1, kBlockSize / row_bytes));
}

class RowBlocks {
 public:
  /// `ahead` bytes of samples may be under way. Where blocks begin depends on `block_rows` alone,
  /// so outputs do not depend on the rest. Without those, a block fits the cache.
  RowBlocks(Raster& raster, std::uint64_t ahead, std::uint32_t block_rows = 0);

  /// With as much under way as there is memory for, which it reserves, and `besides` too.
  static Result<RowBlocks> admit(Raster& raster, Allowance& memory, std::string_view purpose,
                                 std::uint64_t besides = 0, std::uint32_t block_rows = 0);

  [[nodiscard]] const RasterInfo& info() const { return raster_.info(); }
  [[nodiscard]] Raster& raster() const { return raster_; }
  [[nodiscard]] std::uint32_t block_rows() const { return block_rows_; }
  [[nodiscard]] std::uint64_t ahead() const { return ahead_; }

  /// The same blocks of a view of the raster.
  [[nodiscard]] RowBlocks over(Raster& view) const { return {view, ahead_, block_rows_}; }

  /// What `run` needs, if what is made of a block is at most `growth` times the block.
  [[nodiscard]] std::uint64_t memory(std::uint64_t growth = 1) const;

  /// Is given a block's samples as the piece, on any thread, and may put other bytes in their
  /// place.
  using Work = std::function<Status(RowRange, Piece&)>;
  using Commit = std::function<Result<Errand>(RowRange, const Piece&)>;
  /// Either may be empty. The commits come in order.
  Status run(const Work& work, const Commit& commit = {}) const;

  /// The whole raster, packed.
  [[nodiscard]] Result<Buffer> load() const;

 private:
  [[nodiscard]] Shelves::Layout layout() const { return {{info().width, block_rows_}, ahead_}; }

  Raster& raster_;
  std::uint64_t ahead_;
  std::uint32_t block_rows_;
};

}  // namespace talus
