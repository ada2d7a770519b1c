// `talus verify` without a baseline.
#pragma once

#include "dataset/examine.h"

namespace talus {

/// One pass that writes nothing, in which a VRT stands for its files.
Status read_inputs(Run& run, const Action& action);

Status verify(Run& run);

}  // namespace talus
