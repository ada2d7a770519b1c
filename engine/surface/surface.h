// Many rasters as one, seen from one coordinate system.
//
// It is drawn a cell at a time. A cell's samples depend only on the cell and on the inputs that
// reach it, so neither threads nor memory nor far-away inputs can change them.
#pragma once

#include "surface/resampler.h"

namespace talus {

class Surface {
 public:
  struct Settings {
    Crs crs;
    Resampling filter = Resampling::bilinear;
    /// Holds all cells that will be drawn, if only a part of the inputs is wanted.
    std::optional<Frame> extent;
  };

  /// `inputs` must outlive the surface.
  static Result<std::unique_ptr<Surface>> open(const InputGrids& inputs, Settings settings);
  Surface(const InputGrids& inputs, Settings settings)
      : inputs_(inputs), settings_(std::move(settings)) {}

  [[nodiscard]] const InputGrids& inputs() const { return inputs_; }

  /// The ground that a cell's samples depend on, for `reaches`.
  [[nodiscard]] std::optional<Bounds> reach_of(const Affine& geotransform, double width,
                                               double height) const;
  [[nodiscard]] bool reaches(std::size_t input, const Bounds& reach) const;
  [[nodiscard]] Leases those_within(const Leases& leases, const std::optional<Bounds>& reach) const;
  /// False if the cell is sure to have no valid sample.
  [[nodiscard]] bool lies_under_any_centre(const Leases& leases, const Affine& geotransform,
                                           double width, double height) const;
  /// The samples of an input that the extent depends on.
  [[nodiscard]] Rect needed_of(std::size_t index) const;

  // The leases are those that reach the cell, in path order, and must be loaded.
  /// The samples must be held as kResampledCoding.
  Status draw(const Affine& cell, const Leases& leases, const Canvas& canvas) const;
  /// For inputs that all lie on the cell's grid, and are held in `coding`.
  Status copy(const Frame& cell, const Leases& leases, const Coding& coding,
              MutableBytes out) const;

 private:
  struct Layers;

  [[nodiscard]] Layers layers_of(const Frame& cell, const Leases& leases) const;

  const InputGrids& inputs_;
  Settings settings_;
  /// To degrees, or to the one system that all share.
  std::shared_ptr<const Transformer> to_index_;
  std::vector<std::shared_ptr<const Transformer>> to_system_;
  std::vector<std::shared_ptr<const Transformer>> from_system_;
  std::vector<std::optional<Bounds>> boxes_;
  std::optional<Bounds> extent_box_;
};

}  // namespace talus
