// The first pass of --normalize corpus.
#pragma once

#include "output/target.h"

namespace talus {

/// The range of all sound inputs, whatever the shard. Nothing if none has a value.
Result<std::optional<Range>> corpus_range(Run& run, const Target& target);

}  // namespace talus
