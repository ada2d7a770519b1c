// Tar files, plain or inside gzip.
#pragma once

#include "formats/archives/container.h"

namespace talus {

inline constexpr std::size_t kTarBlock = 512;

Result<std::shared_ptr<const Container>> read_tar(const Source& archive, bool is_gzipped,
                                                  Findings& findings);

}  // namespace talus
