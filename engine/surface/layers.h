// The order in which the inputs of one cell lie on each other.
#pragma once

#include "surface/input_finder.h"
#include "surface/input_group.h"

namespace talus {

/// What the output depends on in an input.
struct Need {
  std::uint32_t level = 0;
  Rect window;  ///< in the samples of that level
};

struct Layers {
  /// A run of inputs that lie on one grid, with no other between them.
  struct Layer {
    std::size_t group;
    /// Empty for a group's lowest layer. Otherwise it shows only the parts with these numbers, but
    /// is still interpolated across their borders.
    std::vector<std::size_t> only;
  };

  std::vector<InputGroup> groups;
  std::vector<Layer> from_top;

  /// The parts that say where a layer has heights.
  [[nodiscard]] InputGroup shape_of(const Layer& layer) const;
};

/// `inputs` are those in `reach`, in path order.
Layers layers_of(const InputGrids& grids, std::span<const Need> needs, const Reach& reach,
                 const CachedInputs& inputs);

/// Of two inputs with the same, the later wins. Samples within half a percent count as equal.
std::int64_t coarseness_of(double sample_area, const Crs& crs, double latitude);

}  // namespace talus
