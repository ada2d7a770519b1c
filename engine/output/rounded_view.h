// --precision: real heights, rounded to multiples of a step.
#pragma once

#include "raster/views.h"

namespace talus {

class RoundedView final : public RowwiseView {
 public:
  /// The source has no mask band.
  RoundedView(Raster& source, double step);

  /// False if all its heights are multiples already.
  static bool changes(const RasterInfo& info, double step);

 private:
  Status convert_row(Bytes in, MutableBytes out) const override;

  double step_;
};

/// Half goes to the even multiple.
void round_to_step(std::span<float> heights, double step);

}  // namespace talus
