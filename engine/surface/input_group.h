// Inputs that lie on one grid, read as one file would be.
#pragma once

#include "raster/block_cache.h"
#include "surface/input_grid.h"

namespace talus {

/// Lays samples on others, which show through their voids. Returns whether any do.
bool overlay(const Coding& coding, Bytes upper, MutableBytes lower);

struct InputGroup {
  struct Part {
    const CachedInput* cached;
    Rect rect;
    /// Overviews of neighbours need not lie on one grid. One that is off the group's has this.
    std::optional<Frame> own_grid;
  };

  Affine geotransform;
  std::uint32_t system = 0;
  std::vector<Part> parts;  ///< a later one lies on top

  /// The same grid with only the parts that reach into `window`.
  [[nodiscard]] InputGroup near(const Rect& window) const;

  /// True only if every sample of the window is sure to have a height.
  [[nodiscard]] Result<bool> is_solid_in(const Rect& window) const;

  /// Fills `out` with a window of the grid. Where a part has a void, the one below it shows.
  Status gather(const Rect& window, const Coding& coding, std::uint32_t bands,
                MutableBytes out) const;
};

}  // namespace talus
