// The inputs that only the order of their names keeps out of sight.
#pragma once

#include "surface/input_grid.h"

namespace talus {

struct HiddenInput {
  std::size_t input;
  std::size_t under;  ///< one of those that hide it
};

/// Each input that later ones of the same system and fineness cover wholly, going by their grids.
std::vector<HiddenInput> find_hidden_inputs(const InputGrids& inputs);

}  // namespace talus
