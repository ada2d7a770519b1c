// From the three axes that a level editor stores to the angles and scales that a map does.
#pragma once

#include "formats/map/model.h"

namespace talus::map {

struct Axes {
  Doubles right{};
  Doubles up{};
  Doubles front{};
};

/// In hundredths, so that objects share the entries of a palette.
Doubles scale_of(const Axes& axes);
/// In radians, about x, y and z.
Doubles rotation_of(const Axes& axes);

/// No rotation and positive scale gives such axes.
bool is_mirrored(const Axes& axes);
bool is_sheared(const Axes& axes);

}  // namespace talus::map
