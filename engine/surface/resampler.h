// Resamples one group into one cell of results.
#pragma once

#include "surface/canvas.h"
#include "surface/input_group.h"
#include "surface/mapping.h"

namespace talus {

/// The canvas is left as it is where the group is not.
Status resample(const InputGroup& group, const Mapping& mapping, Resampling filter,
                const Canvas& canvas);

}  // namespace talus
