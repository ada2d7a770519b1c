// What a surface knows of its inputs before it reads a sample.
#pragma once

#include <vector>

#include "core/context.h"
#include "geo/boxes.h"
#include "geo/crs.h"
#include "raster/window.h"
#include "talus/options.h"

namespace talus {

/// A grid of samples in some coordinate system.
struct Frame {
  Affine geotransform;
  std::uint32_t width = 0;
  std::uint32_t height = 0;

  static Frame of(const Affine& grid, const Rect& rect) {
    return {grid.from(static_cast<double>(rect.left), static_cast<double>(rect.top)),
            static_cast<std::uint32_t>(rect.width()), static_cast<std::uint32_t>(rect.height())};
  }

  /// With so many samples more on each side.
  [[nodiscard]] Bounds bounds(double margin = 0) const {
    return bounds_of(geotransform.from(-margin, -margin), width + 2 * margin, height + 2 * margin);
  }
};

struct InputGrid : Frame {
  std::uint32_t system = 0;      ///< its index among the systems of `InputGrids`
  std::uint32_t precedence = 0;  ///< a greater one wins, however coarse it is
  std::vector<Size> overviews;   ///< those that may be used, from the finest

  /// Of a sample of the VRT that it is part of, or 0. All parts then rank alike, so their order
  /// holds.
  double area_in_index = 0;

  /// Level 0 is the input itself. An overview covers the same ground with fewer samples.
  [[nodiscard]] Frame at_level(std::uint32_t level) const;
};

/// The inputs in path order.
struct InputGrids {
  std::vector<InputGrid> all;
  std::vector<Crs> systems;
  std::uint32_t bands = 1;
  /// The grids of the VRTs, which stand for their parts when an output's grid is chosen.
  std::vector<InputGrid> indexes;
  const Context* context = nullptr;

  /// Each loop over the inputs asks this.
  [[nodiscard]] Status check_stop() const {
    return context != nullptr ? context->check_in_time() : Status();
  }
};

/// The samples of `grid` whose centres lie in a box, or within `margin` samples of it.
Rect samples_under(const Bounds& box, const Affine& grid, double margin);

/// Where `frame` lies among the samples of `grid`, if the two are on one grid to within a
/// sixteenth of a sample.
std::optional<Rect> rect_on_grid(const Frame& frame, const Affine& grid);

/// The same for each turn of the Earth on which it meets `grid`, or else for the one that it has.
/// None if it is off the grid.
std::vector<Rect> rects_on_grid(const Frame& frame, const Frame& grid, double period);

/// Whether the rectangles leave no part of `whole` out.
bool cover(std::vector<Rect> rects, const Rect& whole);

}  // namespace talus
