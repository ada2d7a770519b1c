// A JPEG file's pixels, by libjpeg.
#pragma once

#include "formats/format.h"

namespace talus::jpeg {

/// The way up that its Exif data asks for.
Result<Picture> decode(const Input& input);

}  // namespace talus::jpeg
