// The samples of an EXR file, through OpenEXR's C library. It is loaded when it is first wanted.
#pragma once

#include "formats/exr/layout.h"

namespace talus::exr {

/// What `decode_channel` needs beside its output.
std::uint64_t memory_to_decode(const Part& part);

/// Of the first part, at its finest level. Halves become floats, so each sample has four bytes.
Status decode_channel(const Source& source, const Part& part, const Channel& channel,
                      MutableBytes out);

}  // namespace talus::exr
