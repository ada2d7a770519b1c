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
  /// Calls `use` with the blocks of a window of `raster`, as the target wants them.
  template <class Use>
  auto with_blocks(Raster& raster, const Window& window, std::size_t index, const Use& use);

  [[nodiscard]] std::optional<TileId> tile_id(std::size_t index) const;
  std::uint64_t memory_for_tile(Raster& raster);
  Status write_tile(Raster& raster, const Window& window, std::size_t index, Outputs& outputs);
  Status write_shelves(Outputs& outputs);
  [[nodiscard]] Status judge_values() const;

  RasterJob job_;
  RasterEncoder encoder_;
  ViewChain views_;
  Raster& raster_;
  Split grid_;
  Recoding recoding_;
  Tally tally_;
};

}  // namespace talus
