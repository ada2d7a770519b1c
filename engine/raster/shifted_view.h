// A raster's heights above another vertical datum.
//
// PROJ is asked at the corners of squares, which are quartered until they interpolate well. The
// squares lie on the raster's own grid, so a sample is the same in whatever window it is read.
#pragma once

#include "geo/vertical.h"
#include "raster/views.h"

namespace talus {

class ShiftedView final : public RasterView {
 public:
  /// `source` is a HeldView of float32 with NaN for voids. `shift` must outlive the view.
  ShiftedView(Raster& source, const HeightShift& shift);

  Result<Rows> read(const Window& window, Buffer& scratch) override;

 private:
  const HeightShift& shift_;
  std::uint32_t largest_square_;
};

}  // namespace talus
