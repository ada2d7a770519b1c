// The formats that Talus reads through GDAL, where that is installed. foreign.cpp lists them.
#pragma once

#include "formats/format.h"

namespace talus::gdal {

Format format();

}  // namespace talus::gdal
