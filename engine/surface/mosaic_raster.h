#pragma once

// A frame of a surface as a raster, which any writer can take. Its blocks are the cells.

#include <map>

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

  /// `advance` is told how many samples have been drawn in all, and may stop the work.
  MosaicRaster(RasterInfo info, const Layout& layout, const Surface& surface,
               std::unique_ptr<BlockCache> cache,
               std::function<Status(std::uint64_t samples)> advance);

  [[nodiscard]] std::optional<BlockGrid> blocks() const override { return cells_; }
  void ask(const Window& window, Needs& needs) override;
  Result<Rows> read(const Window& window, Buffer& scratch) override;

 private:
  class Band;

  /// A copy is the same however it is cut up, and so a window of it is one cell.
  [[nodiscard]] std::vector<Rect> cells_under(const Window& window) const;
  [[nodiscard]] Frame frame_of(const Rect& cell) const;
  std::shared_ptr<Task> band_of(RowRange rows);
  Status draw_cell(const Rect& rect, MutableBytes out) const;

  Layout layout_;
  const Surface& surface_;
  std::unique_ptr<BlockCache> cache_;
  std::function<Status(std::uint64_t)> advance_;
  BlockGrid cells_;
  std::atomic<std::uint64_t> drawn_ = 0;
  std::mutex mutex_;
  std::map<std::uint32_t, std::weak_ptr<Task>> bands_;  // by their first row
  std::shared_ptr<Task> newest_band_;
};

}  // namespace talus
