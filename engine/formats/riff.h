// RIFF, the container of WebP and WAV: chunks of a name, a length and data, padded to even sizes.
#pragma once

#include "formats/format.h"

namespace talus {

inline bool is_riff(const Input& input, std::string_view kind) {
  const std::string_view head = as_text(input.source.head());
  return head.starts_with("RIFF") && head.size() >= 12 && head.substr(8, 4) == kind;
}

}  // namespace talus
