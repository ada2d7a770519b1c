// `talus merge`: one verdict from the JSON Lines reports of a run's shards.
#pragma once

#include "dataset/run.h"

namespace talus {

/// Fails, once all records are published, if a shard is missing, repeated or unfinished.
Status merge(Run& run, const std::vector<std::string>& reports);

}  // namespace talus
