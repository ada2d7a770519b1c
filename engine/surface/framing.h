// Chooses the grid of a mosaic: a pure function of the inputs' grids and of what was asked for.
#pragma once

#include <functional>

#include "geo/spacing.h"
#include "surface/input_grid.h"

namespace talus {

struct FrameRequest {
  std::string crs;               ///< what PROJ takes, "utm" or "local". Empty: the inputs'.
  std::optional<Bounds> bounds;  ///< in degrees, with its east above its west
  std::optional<Size> size;
  std::optional<double> spacing;
  /// Picks a size that the target takes, given the one that would keep the spacing. If the second
  /// argument is true, a larger one would not fit.
  std::function<Size(double width, double height, bool is_limit)> pick_size;

  struct Model {
    Frame frame;
    Crs crs;
  };
  std::optional<Model> model;  ///< the grid to take, in place of all that
  /// Of the spacing, even in the inputs' own system.
  bool lies_on_multiples = false;
};

struct ChosenFrame {
  Frame frame;
  Crs crs;
  /// Where the inputs lie in the frame, if all are on its grid.
  std::optional<std::vector<Rect>> copied;
  double shrink = 1;
  /// The projection has no end there, as Mercator's has none at the poles.
  bool is_cut_short = false;
  Spacing area;  ///< the width and the height in metres of all that was asked for, if the grid has
                 ///< a set size
  bool lacks_inputs = false;  ///< the projection cannot show them
};

Result<ChosenFrame> choose_frame(const InputGrids& inputs, const FrameRequest& request);

/// The box of each input in a system, unless it has no image there.
Result<std::vector<Bounds>> boxes_in(const InputGrids& inputs, const Crs& crs);

}  // namespace talus
