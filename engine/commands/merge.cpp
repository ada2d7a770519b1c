#include "report/merge.h"
#include "commands/command.h"

namespace talus {

const CommandKind kMergeCommand{"merge",
                                "Give one verdict from the shards of a run",
                                "--report --strict",
                                R"(Example:
  talus merge shard-*.jsonl --report night.html)",
                                [](Options& /*table*/, CommonOptions& /*common*/) -> Job {
                                  return [](Run& run) { return merge(run, run.inputs().paths); };
                                },
                                {"REPORT", "The .jsonl report of each shard"}};

}  // namespace talus
