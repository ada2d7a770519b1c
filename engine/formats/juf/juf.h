// JUF, the Juroku format: pictures, video and sound for ComputerCraft monitors.
#pragma once

#include "formats/format.h"

namespace talus::juf {

Format format();

}  // namespace talus::juf
