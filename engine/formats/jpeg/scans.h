// Decodes the entropy-coded data of a JPEG file. It has no checksum, but damage puts the decoder
// out of step, so that the blocks and the data do not end together.
#pragma once

#include "formats/format.h"

namespace talus::jpeg {

/// A picture of a kind that libjpeg does not decode gives an error whose reaction is to skip.
Status check_scans(const Input& input);

}  // namespace talus::jpeg
