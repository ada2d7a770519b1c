// JUF frames as PNG files.
#pragma once

#include "formats/format.h"
#include "formats/juf/stream.h"

namespace talus::juf {

Conversion export_frames(const Input& input, const Header& header, const Contents& contents,
                         std::optional<int> level);

}  // namespace talus::juf
