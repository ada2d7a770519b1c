// --max-error: the steps that heights are rounded to. They are counted from 0 in every file, so
// neighbours still meet.
#pragma once

#include "raster/row_blocks.h"

namespace talus {

/// The longest step that keeps the bound, though a reader's arithmetic rounds too.
double step_within(double max_error);

/// For a target whose scale is given: the longest step that it stores exactly, and in fewer bits.
/// 0 if there is none.
double step_on_scale(const Coding& target, double max_error);

/// Surveys are often delivered as floats that were rounded to centimetres or the like. This is the
/// coarsest such step that gives every float back, and that the steps of other files divide.
Result<std::optional<double>> decimal_step_of(const RowBlocks& blocks, double max_error);

}  // namespace talus
