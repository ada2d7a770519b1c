// Finds the inputs under a part of the output.
//
// The part is taken into each input's own system, by the very transformation that will draw it. Far
// from its ground a projection may mean nothing, so boxes in degrees rule most systems out first.
#pragma once

#include "geo/box_index.h"
#include "geo/transformer.h"
#include "surface/input_grid.h"

namespace talus {

/// No filter reaches further than two samples of the source or of the result, whichever are larger.
inline constexpr double kFilterMargin = 3;

/// The ground under a part of the output.
struct Reach {
  std::optional<Bounds> degrees;
  /// Nothing if no input of a system can be there, and endless if only `degrees` can tell.
  std::vector<std::optional<Bounds>> in_system;
};

class InputFinder {
 public:
  /// `inputs` must outlive it.
  explicit InputFinder(const InputGrids& inputs) : inputs_(inputs) {}
  Status open(const Crs& output);

  [[nodiscard]] const Transformer& to_system(std::size_t system) const {
    return *systems_[system].from_output;
  }
  [[nodiscard]] Reach reach_of(const Affine& geotransform, double width, double height,
                               double margin) const;

  /// The inputs whose samples may count there, in path order.
  [[nodiscard]] std::vector<std::size_t> inputs_in(const Reach& reach) const;
  [[nodiscard]] bool counts_in(std::size_t input, const Reach& reach) const;
  /// The same without the margin that a filter adds to the input.
  [[nodiscard]] bool lies_in(std::size_t input, const Reach& reach) const;

 private:
  struct System {
    std::shared_ptr<const Transformer> from_output;
    std::vector<std::size_t> inputs;
    BoxIndex index;
    std::optional<Bounds> degrees;  ///< holds all its inputs
  };

  Status place_in_degrees(const Crs& output);
  [[nodiscard]] bool meets(std::size_t input, const Bounds& own, const Reach& reach) const;

  const InputGrids& inputs_;
  std::vector<System> systems_;
  std::vector<std::optional<Bounds>> boxes_;       // each in its own system, with the margin
  std::shared_ptr<const Transformer> to_degrees_;  // null if the systems' own boxes are enough
  std::vector<std::optional<Bounds>> in_degrees_;
};

}  // namespace talus
