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
  MosaicRaster(RasterInfo info, const Layout& layout, const Surface& surface, BlockCache& cache,
               std::function<Status(std::uint32_t rows)> advance);

  Status prepare(RowRange rows) override;
  Result<Rows> read(RowRange rows, Buffer& scratch) override;
  [[nodiscard]] std::uint64_t memory_to_prepare(std::uint32_t rows) const override;

 private:
  Result<Buffer> draw_shelf(RowRange rows);
  Status draw_cell(const Frame& cell, const Leases& leases, MutableBytes out) const;

  Layout layout_;
  const Surface& surface_;
  BlockCache& cache_;
  std::function<Status(std::uint32_t)> advance_;
  std::uint32_t cell_width_;
  std::uint32_t cell_height_;
  std::map<std::uint32_t, Buffer> shelves_;  // rows of cells, by their number
  Leases in_use_;
};

}  // namespace talus
