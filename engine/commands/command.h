// The commands. Each is a short file with its table of options, and a row of `all_commands`.
#pragma once

#include "core/options.h"
#include "dataset/run.h"
#include "output/write_options.h"
#include "report/kinds.h"

namespace talus {

/// What any command may be asked, besides its own options.
struct CommonOptions {
  RunOptions run;
  std::string files_from;
  bool is_nul_separated = false;
  std::string shard;
  std::vector<std::string> reports;
  bool json = false;
  Verbosity verbosity = Verbosity::normal;
  std::shared_ptr<const ConvertOptions> conversion;  ///< of a command that writes
};

struct CommandKind {
  /// What it is given besides options.
  struct Operands {
    std::string_view name;  ///< empty if it takes none
    std::string_view help;
    bool are_inputs = false;  ///< which options may choose among, and say how to read
    bool is_one = false;
  };

  std::string_view name;
  std::string_view purpose;
  std::string_view common_options;  ///< the help lists them before all others
  std::string_view examples;
  /// Adds its own rows, and returns the job that their fields will describe.
  Job (*declare)(Options& table, CommonOptions& common) = nullptr;
  Operands operands{"PATH", "Files, folders and archives", true};
  std::span<const ReportKind> reports = kReportKinds;
  /// For a command that needs no run: all that it prints.
  std::string (*answer)(const CommonOptions& common) = nullptr;
};

const std::vector<const CommandKind*>& all_commands();
/// Null if there is none.
const CommandKind* find_command(std::string_view name);

extern const CommandKind kVerifyCommand, kAcceptCommand, kRepairCommand, kConvertCommand,
    kCompareCommand, kMosaicCommand, kTilesCommand, kServeCommand, kInspectCommand, kMergeCommand,
    kBenchCommand, kFormatsCommand;

/// A command with the whole of its table, whose rows refer to it.
struct Invocation : Pinned {
  explicit Invocation(const CommandKind& kind);

  /// Fails for what is wrong whatever the files hold.
  Status take(std::vector<std::string> operands,
              std::span<const std::pair<std::string, std::string>> options);

  /// Fails if they are what another command takes.
  [[nodiscard]] Status check_meaning_of(std::span<const std::string> operands) const;

  const CommandKind& kind;
  CommonOptions common;
  Options table;
  Job job;
};

/// The job that calls `work(run, *options)`.
template <class Values, class Work>
Job job_for(std::shared_ptr<Values> options, Work work) {
  return [options = std::move(options), work](Run& run) { return work(run, *options); };
}

/// "I/N", or "auto" for what Slurm or Open MPI says in the environment.
Result<Shard> parse_shard(std::string_view text);

}  // namespace talus
