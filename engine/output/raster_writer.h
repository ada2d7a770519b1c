// Runs a planned conversion: surveys the source if need be, then writes each tile.
#pragma once

#include "output/plan.h"
#include "output/recoded_view.h"

namespace talus {

class RasterWriter {
 public:
  /// The top of `views` is the raster to write. Without --split, the grid has one tile.
  RasterWriter(const RasterJob& job, RasterEncoder encoder, ViewChain views, const Split& grid)
      : job_(job),
        encoder_(std::move(encoder)),
        views_(std::move(views)),
        raster_(views_.top()),
        grid_(grid) {}

  Status write(Outputs& outputs);

 private:
  /// Calls `use` with the blocks of a tile of `raster`, as the encoder wants them.
  template <class Use>
  auto with_blocks(Raster& raster, std::size_t index, std::uint64_t ahead, const Use& use);
  [[nodiscard]] std::optional<TileId> tile_id(std::size_t index) const;
  std::uint64_t memory_for_tile(Raster& raster, std::uint64_t ahead);
  /// For a split whose tiles are made at the same time, from shelves.
  [[nodiscard]] Shelves::Layout split_layout(std::size_t tiles) const;
  std::uint64_t memory_for_split(std::size_t tiles);
  Status write_tile(Raster& raster, std::size_t index, std::uint64_t ahead, Outputs& outputs);
  Status write_split(Raster& raster, std::size_t tiles, Outputs& outputs);
  Status write_all(Outputs& outputs);
  Result<RowBlocks> blocks_to_survey(std::uint64_t ahead);
  [[nodiscard]] Status judge_values() const;

  RasterJob job_;
  RasterEncoder encoder_;
  ViewChain views_;
  Raster& raster_;
  Split grid_;
  Recoding recoding_;
  Tally tally_;
  Buffer held_samples_;
  std::optional<MemoryRaster> held_;  // in place of a small raster that is read twice
};

}  // namespace talus
