// Zip files.
#pragma once

#include "formats/archives/container.h"

namespace talus {

Result<std::shared_ptr<const Container>> read_zip(const Source& archive, Findings& findings);

}  // namespace talus
