// XXH3, for baselines, shards and samples. Its values are the same in every release.
#pragma once

#include <array>

#include "core/bytes.h"

namespace talus {

/// XXH3-128, high half first.
using Digest = std::array<std::uint64_t, 2>;

Digest digest_of(Bytes bytes);
std::uint64_t hash_of(Bytes bytes, std::uint64_t seed = 0);

}  // namespace talus
