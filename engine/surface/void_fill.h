// Fills the voids of a cell from their surroundings.
//
// Four lines go through each missing sample, and each interpolates between the first valid samples
// on its two sides, so a hole in a slope becomes that slope. A few rounds of averaging then take
// out the streaks. A result depends only on the ground near it, so neighbouring cells agree.
#pragma once

#include <functional>

#include "surface/canvas.h"
#include "surface/distances.h"

namespace talus {

/// Draws a part of the cell or of the ground around it, with its voids. False if no input lies
/// there, and then it draws nothing.
using DrawPart = std::function<Result<bool>(const Rect&, const Canvas&)>;

/// How many columns and rows around these rows their filling may look at.
Size margin_for_filling(const Ruler& ruler, double top, double bottom);

/// Fills the samples within the ruler's distance of a valid one.
Status fill_voids(const DrawPart& draw, const Ruler& ruler, const Canvas& canvas);

}  // namespace talus
