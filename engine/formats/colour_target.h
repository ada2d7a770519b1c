// Writing heights as colours, in whatever format.
#pragma once

#include "raster/colours.h"
#include "raster/raster_target.h"

namespace talus {

/// Makes a target take its samples as 32-bit numbers whose low three bytes are the colour.
inline Result<RasterTarget> in_colours(RasterTarget target, const RasterRequest& request,
                                       PngEncoding encoding) {
  if (request.normalizes())
    return bad_usage("an RGB --encoding fixes the range, so --normalize does not apply");
  const Coding coding = rgb_coding(encoding);
  target.dtype = coding.dtype;
  target.scaling = Scaling::normalized;
  target.fit = [=](Range) { return FittedCoding{coding.scale, coding.offset, {0, kLargestRgb}}; };
  target.fit_is_fixed = true;
  return target;
}

}  // namespace talus
