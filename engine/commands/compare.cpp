#include "proof/compare.h"
#include "commands/command.h"

namespace talus {
namespace {

Job declare_compare(Options& table, CommonOptions& /*common*/) {
  const auto options = std::make_shared<CompareOptions>();
  table.under("Comparing");
  table.number<double>("--max-error", options->max_error,
                       "The metres by which a height may differ (0)");
  table.set("--bytes", options->by_bytes, true, "Compare rasters by their bytes too").excludes =
      "--max-error";
  return job_for(options, compare_trees);
}

}  // namespace

const CommandKind kCompareCommand{
    "compare",
    "Show that two trees hold the same ground",
    "--max-error --bytes --strict --report",
    R"(Examples:
  talus compare delivery/ cogs/ --strict
  talus compare alps.tif alps.jtf --max-error 0.01
  talus compare store/ s3://backup/store --bytes)",
    declare_compare,
    {"PATH", "The original, and then the other: files, folders or archives", true}};

}  // namespace talus
