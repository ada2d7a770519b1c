// Writing heights as colours, in whatever format.
#pragma once

#include "raster/colours.h"
#include "raster/raster_encoder.h"

namespace talus {

/// Makes a target take its samples as 32-bit numbers whose low three bytes are the colour.
inline Result<RasterEncoder> in_colours(RasterEncoder encoder, const RasterRequest& request,
                                        PngEncoding encoding) {
  if (request.normalizes())
    return bad_usage("an RGB --encoding fixes the range, so --normalize does not apply");
  const Coding coding = rgb_coding(encoding);
  encoder.dtype = coding.dtype;
  encoder.scaling = Scaling::normalized;
  encoder.fit = [=](Range) { return FittedCoding{coding.scale, coding.offset, {0, kLargestRgb}}; };
  encoder.fit_is_fixed = true;
  return encoder;
}

}  // namespace talus
