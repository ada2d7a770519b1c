// JPGIS GML, the elevation models of Japan's mapping agency: one file for each JIS cell.
#pragma once

#include "formats/format.h"

namespace talus::jpgis {

Format format();

}  // namespace talus::jpgis
