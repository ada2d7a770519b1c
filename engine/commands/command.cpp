#include "commands/command.h"

#include "dataset/read_options.h"
#include "formats/foreign.h"

namespace talus {
namespace {

void add_choosing_options(Options& table, CommonOptions& common) {
  Selection& selection = common.run.inputs.selection;
  table.under("Choosing files");
  table.list("--include", "GLOB", selection.include, "Only files that match; may be repeated");
  table.list("--exclude", "GLOB", selection.exclude,
             "No files or folders that match; may be repeated");
  table.text("--files-from", "FILE|-", common.files_from, "Read paths from a list, one a line");
  table.set("-0", common.is_nul_separated, true, "The list is separated by NUL").needs =
      "--files-from";
  table.set("--follow-links", selection.follow_links, true, "Follow symbolic links inside folders");
  table.set("--no-sign", common.run.context.signs_requests, false,
            "Ask buckets without your AWS keys");
  table.text("--shard", "I/N|auto", common.shard,
             "Take share I of N, from 0; auto asks Slurm or Open MPI");
}

void add_running_options(Options& table, CommonOptions& common) {
  table.under("Running");
  table.number<std::uint16_t>("-j,--jobs", common.run.threads,
                              "Threads (default: one for each core)", 1);
  table.value("--memory", "SIZE", common.run.context.memory, parse_memory,
              "Such as 512M (default: half of what there is)");
  table.number<std::uint16_t>("--connections", common.run.context.connections,
                              "Requests to servers at a time (default: up to 128)", 1);
  table.set("--strict", common.run.strict, true, "Exit with 1 for warnings too");
  table.set("--json", common.json, true, "Write JSON Lines to standard output");
  table.list("--report", "FILE", common.reports,
             "Write .jsonl, .xml, .prom, .html or .sha256; may be repeated");
  table.set("-q,--quiet", common.verbosity, Verbosity::quiet, "Print failures only");
  table.set("-v,--verbose", common.verbosity, Verbosity::verbose, "Print a line for every file");
}

}  // namespace

const std::vector<const CommandKind*>& all_commands() {
  static const std::vector<const CommandKind*> commands{
      &kVerifyCommand, &kConvertCommand, &kCompareCommand, &kMosaicCommand,
      &kTilesCommand,  &kServeCommand,   &kInspectCommand, &kAcceptCommand,
      &kRepairCommand, &kMergeCommand,   &kBenchCommand,   &kFormatsCommand};
  return commands;
}

const CommandKind* find_command(std::string_view name) {
  const auto found = std::ranges::find(all_commands(), name, &CommandKind::name);
  return found == all_commands().end() ? nullptr : *found;
}

Invocation::Invocation(const CommandKind& kind) : kind(kind), job(kind.declare(table, common)) {
  if (kind.operands.are_inputs) {
    add_choosing_options(table, common);
    add_read_options(table, common.run.read);
  }
  if (kind.answer == nullptr) add_running_options(table, common);
  if (&kind == &kInspectCommand)
    table["--report"].help = "Write .geojson, .jsonl, .xml, .prom or .html; may be repeated";
  if (&kind == &kBenchCommand)
    table["--report"].help = "Write .csv, .html or .jsonl; may be repeated";
  for (const std::string_view name : words_of(kind.common_options))
    table[name].heading = kCommonHeading;
}

Status Invocation::check_meaning_of(std::span<const std::string> operands) const {
  if (&kind != &kMergeCommand || std::ranges::none_of(operands, name_suggests_terrain)) return {};
  return bad_usage("merge joins the reports of shards, and talus mosaic joins rasters");
}

Status Invocation::take(std::vector<std::string> operands,
                        std::span<const std::pair<std::string, std::string>> options) {
  if (const std::size_t most = kind.operands.name.empty() ? 0
                               : kind.operands.is_one     ? 1
                                                          : operands.size();
      operands.size() > most)
    return bad_usage("{} was not expected", printable(operands[most]));
  TRY(table.apply(options));
  if (operands.empty() && common.files_from.empty() && !kind.operands.name.empty())
    return kind.operands.are_inputs ? bad_usage("a PATH or --files-from is needed")
                                    : bad_usage("{} is required", kind.operands.name);
  TRY(check_meaning_of(operands));
  common.run.inputs.paths = std::move(operands);
  return {};
}

}  // namespace talus
