// The inputs of a surface as one raster, on a grid that is chosen for them.
#pragma once

#include "surface/framing.h"
#include "surface/input_index.h"
#include "surface/inputs.h"
#include "surface/surface.h"

namespace talus {

struct MosaicCoding {
  Coding coding;
  /// The inputs' own type, if a wider one had to stand in so that gaps have a nodata value.
  std::optional<DType> own_type;
  /// Every input has this coding, so that samples are copied bit for bit.
  bool is_kept = false;
};

/// The narrower of the two float types that holds the samples of every input.
DType float_for_all(const InputIndex& index);

struct MosaicRequest {
  GridOptions grid;
  std::optional<double> spacing;
  bool needs_metres = false;  ///< and square samples
  decltype(FrameRequest::pick_size) pick_size;
  std::optional<FrameRequest::Model> model;
  bool lies_on_multiples = false;
};

/// Fails for a grid that no inputs could make right. It puts "utm" and "local" in small letters.
Status check_grid(MosaicRequest& request);

class Mosaic {
 public:
  /// The inputs must outlive it.
  Mosaic(Run& run, MosaicRequest request, SurfaceInputs& inputs)
      : run_(run), request_(std::move(request)), inputs_(inputs), index_(inputs.index()) {}

  /// Chooses the grid and the coding. All that follows needs that, and inputs that are not spoilt.
  Status plan();

  [[nodiscard]] const ChosenFrame& chosen() const { return chosen_; }
  [[nodiscard]] const MosaicCoding& coding() const { return coding_; }
  [[nodiscard]] bool lacks_spacing() const {
    return index_.is_placed_by_names && index_.entries[0].spacing == 0;
  }
  [[nodiscard]] Spacing spacing() const;
  [[nodiscard]] RasterInfo info() const;
  [[nodiscard]] std::uint64_t fingerprint() const;

  /// Draws what is read of it. `scratch` must outlive the result.
  std::unique_ptr<Raster> raster(Scratch& scratch);

 private:
  Result<std::unique_ptr<Surface>> open_surface();

  Run& run_;
  MosaicRequest request_;
  SurfaceInputs& inputs_;
  const InputIndex& index_;
  ChosenFrame chosen_;
  MosaicCoding coding_;
};

}  // namespace talus
