// A frame of a surface as a raster, which any writer can take.
#pragma once

#include <map>

#include "raster/raster.h"
#include "surface/surface.h"

namespace talus {

class MosaicRaster final : public Raster {
 public:
  struct Layout {
    Frame frame;
    bool is_copy = false;
    /// About how many samples of the finest input lie along a result.
    double shrink = 1;
  };

  /// `advance` is told of each run of rows that is drawn, and may stop the work.
  MosaicRaster(RasterInfo info, const Layout& layout, const Surface& surface,
               std::unique_ptr<BlockCache> cache,
               std::function<Status(std::uint32_t rows)> advance);

  Status prepare(const Window& window) override;
  Result<Rows> read(const Window& window, Buffer& scratch) override;
  [[nodiscard]] std::uint64_t memory_to_prepare(std::uint32_t rows) const override;

 private:
  /// Rows of cells, by their number.
  using Strips = std::map<std::int64_t, Buffer>;

  Status draw_strips(std::int64_t from, std::int64_t count, Strips& into);
  Result<Buffer> draw_strip(RowRange rows);
  Status draw_cell(const Frame& cell, const CachedInputs& inputs, MutableBytes out) const;

  Layout layout_;
  const Surface& surface_;
  std::unique_ptr<BlockCache> cache_;
  std::function<Status(std::uint32_t)> advance_;
  std::uint32_t cell_width_;
  std::uint32_t cell_height_;
  RowRange prepared_;
  std::int64_t step_ = 1;
  Strips strips_;
  Strips ahead_;
  Status drawn_ahead_;
  std::vector<Buffer> spare_;
  CachedInputs in_use_;
  Background background_;  // draws the next rows while the writer has these
};

}  // namespace talus
