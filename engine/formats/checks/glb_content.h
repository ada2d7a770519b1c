// What the JSON of a glb file says of its binary chunk, held against that.
#pragma once

#include "formats/format.h"

namespace talus::glb {

/// Checks the pictures in the chunk, and that it does not end in zeros where there should be more.
Status check_content(const Input& input, const Value& model, ByteRange chunk);

}  // namespace talus::glb
