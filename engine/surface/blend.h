// Fades each layer of a cell into what lies beneath it.
//
// A layer's edge is wherever it is missing and something beneath shows. Its share grows with the
// distance from there, which is measured in a margin around the cell, so neighbours agree.
#pragma once

#include <functional>

#include "surface/canvas.h"
#include "surface/distances.h"

namespace talus {

/// Layers count from the lowest.
struct LayerStack {
  std::size_t count = 0;
  bool is_lowest_solid = false;  ///< it has no void in the cell or its margin
  std::function<Status(std::size_t layer, const Canvas&)> draw;
  /// Draws a part of the cell or of its margin. Only its voids are looked at.
  std::function<Status(std::size_t layer, const Rect&, const Canvas&)> draw_shape;
  /// A void up to so many metres wide, in a row or a column, is a hole and no edge.
  double widest_hole = 0;
  /// Gives each NaN of a canvas for the cell the height that filling the layer gives there.
  std::function<Status(std::size_t layer, const Canvas&)> fill;
};

Status blend(const LayerStack& stack, const Ruler& ruler, const Canvas& canvas);

}  // namespace talus
