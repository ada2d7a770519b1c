// The value of --shard.
#pragma once

#include "core/record.h"

namespace talus {

/// "I/N", or "auto" for what Slurm or Open MPI says in the environment.
Result<Shard> parse_shard(std::string_view text);

}  // namespace talus
