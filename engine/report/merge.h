// `talus merge`: one verdict from the JSON Lines reports of a run's shards.
#pragma once

#include "dataset/run.h"

namespace talus {

/// Of a report in JSON Lines.
Status for_each_line(const Source& source, const std::function<Status(std::string_view)>& visit);

/// Fails, once all records are published, if a shard is missing, repeated or unfinished.
Status merge(Run& run, const std::vector<std::string>& reports);

}  // namespace talus
