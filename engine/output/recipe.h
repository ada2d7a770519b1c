// Hashes of all that an output's bytes depend on.
#pragma once

#include "dataset/file.h"
#include "talus/options.h"

namespace talus {

/// The options, and the version of Talus.
std::uint64_t fingerprint_of(const ReadOptions& read, const WriteOptions& write);
std::uint64_t fingerprint_of(const SurfaceOptions& surface);

/// The file as it is now, and the sidecars that have been read for it.
std::uint64_t fingerprint_of(const File& file);

}  // namespace talus
