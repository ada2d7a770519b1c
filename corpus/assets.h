// Seeded Map and JUF files.
#pragma once

#include <string_view>

#include "core/sink.h"
#include "talus/options.h"

namespace talus::corpus {

/// An empty dialect is the spec's.
Status write_village(std::uint64_t seed, std::uint64_t objects, std::string_view dialect,
                     Sink& sink);

/// An image for one frame, else a video with sound.
Status write_film(std::uint64_t seed, Size cells, std::uint64_t frames, std::string_view dialect,
                  Sink& sink);

}  // namespace talus::corpus
