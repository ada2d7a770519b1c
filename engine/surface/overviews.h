// Which overview of an input may stand in for it.
#pragma once

#include "geo/transformer.h"
#include "surface/input_grid.h"

namespace talus {

/// The level of the coarsest overview that is at least twice as fine as the output all over
/// `window`, or 0. `to_output` leads from the input's system to that of the grid `output`.
std::uint32_t coarsest_level(const InputGrid& input, const Rect& window,
                             const Transformer& to_output, const Affine& output);

}  // namespace talus
