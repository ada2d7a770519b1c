// The chunks of a binary map, in either dialect.
#pragma once

#include "formats/map/model.h"

namespace talus::map {

/// Checks the whole map and finds its dialect. The result reads from `input.source`.
Result<Map> read_map(const Input& input);

}  // namespace talus::map
