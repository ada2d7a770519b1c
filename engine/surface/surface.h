// Many rasters as one, seen from one coordinate system.
//
// It is drawn a cell at a time. A cell's samples depend only on the cell and on the inputs that
// reach it, so neither threads nor memory nor far-away inputs can change them.
#pragma once

#include "surface/layers.h"
#include "surface/resampler.h"

namespace talus {

/// Fails if --blend or --fill-voids would span too many samples of this spacing.
Status check_seam_widths(const SurfaceOptions& options, Spacing spacing);

class Surface {
 public:
  struct Settings {
    Crs crs;
    Resampling filter = Resampling::bilinear;
    /// Holds all cells that will be drawn, if only a part of the inputs is wanted.
    std::optional<Frame> extent;
    Affine grid;            ///< on which all cells lie
    bool is_copy = false;   ///< and all inputs too
    double blend = 0;       ///< in metres
    double fill_voids = 0;  ///< in metres
  };

  /// `inputs` must outlive the surface.
  static Result<std::unique_ptr<Surface>> open(const InputGrids& inputs, Settings settings);
  Surface(const InputGrids& inputs, Settings settings)
      : inputs_(inputs), settings_(std::move(settings)), finder_(inputs) {}

  [[nodiscard]] const InputGrids& inputs() const { return inputs_; }
  /// Adds a warning for each system that PROJ can only guess the way to.
  void warn_of_ballparks(Findings& findings) const;

  /// The ground that a cell's samples depend on, or would if no void were filled.
  [[nodiscard]] Reach reach_of(const Affine& geotransform, double width, double height,
                               bool is_filled = true) const;
  [[nodiscard]] bool has_inputs_in(const Reach& reach) const {
    return !finder_.inputs_in(reach).empty();
  }
  [[nodiscard]] bool fills_voids() const { return settings_.fill_voids > 0; }
  /// Those that reach a cell, in path order.
  [[nodiscard]] CachedInputs inputs_under(const Frame& cell, BlockCache& cache) const;
  [[nodiscard]] CachedInputs those_within(const CachedInputs& inputs, const Reach& reach) const;
  /// False if the cell is sure to have no valid sample.
  [[nodiscard]] bool lies_under_any_centre(const CachedInputs& inputs, const Affine& geotransform,
                                           double width, double height) const;
  [[nodiscard]] const Need& need_of(std::size_t input) const { return needs_[input]; }
  /// The least factor by which an overview thins out an input. It is 1 if any is read in full.
  [[nodiscard]] double least_reduction() const;

  /// A task that opens the inputs, and decodes and holds the blocks that the cell is drawn from.
  [[nodiscard]] std::shared_ptr<Task> fetch(const Frame& cell,
                                            std::function<CachedInputs()> inputs) const;

  // The inputs are those that reach the cell, in path order, and must be open.
  /// The samples must be held as kResampledCoding.
  Status draw(const Affine& cell, const CachedInputs& inputs, const Canvas& canvas) const;
  /// After `draw`, if the settings ask for it.
  Status fill_voids(const Affine& cell, const CachedInputs& inputs, const Canvas& canvas) const;
  /// For inputs that all lie on the cell's grid, and are held in `coding`. It fills voids too.
  Status copy(const Frame& cell, const CachedInputs& inputs, const Coding& coding,
              MutableBytes out) const;

 private:
  class Fetch;

  void ask(const Frame& cell, const CachedInputs& inputs, Needs& needs) const;
  [[nodiscard]] Rect window_in(std::size_t input, std::uint32_t level) const;
  Status find_needs();
  /// The columns and rows around a cell that blending and filling look at.
  [[nodiscard]] std::uint32_t seam_margin(const Affine& cell, double height, bool is_filled) const;
  [[nodiscard]] bool are_on_one_grid(const CachedInputs& inputs) const;
  Status gather(const Frame& cell, const CachedInputs& inputs, const Coding& coding,
                MutableBytes out) const;
  /// False if there is no seam near the cell, and then it draws nothing.
  Result<bool> draw_blended(const Affine& cell, const CachedInputs& inputs,
                            const Canvas& canvas) const;
  Status draw_unblended(const Affine& cell, const CachedInputs& near, const Canvas& canvas) const;
  Status draw_halves(const Affine& cell, const CachedInputs& inputs, const Canvas& canvas) const;
  Status draw_group(const InputGroup& group, const Affine& cell, const Reach& reach,
                    Resampling filter, const Canvas& canvas) const;
  Status draw_layer(const Layers& layers, const Layers::Layer& layer, const Affine& cell,
                    const Reach& reach, const Canvas& canvas) const;
  Status draw_layers(const Layers& layers, const Affine& cell, const Reach& reach,
                     const Canvas& canvas) const;

  const InputGrids& inputs_;
  Settings settings_;
  InputFinder finder_;
  std::optional<Reach> extent_;
  std::vector<Need> needs_;
};

}  // namespace talus
