// The box that a grid covers in another coordinate system.
#pragma once

#include "geo/transformer.h"

namespace talus {

std::optional<Bounds> footprint_of(const Transformer& transformer, const Affine& geotransform,
                                   double width, double height);

}  // namespace talus
