// What the command line asks for.
#pragma once

#include <variant>

#include "dataset/run.h"
#include "report/kinds.h"

namespace talus {

enum ExitCode : std::uint8_t { kPassed = 0, kFailed = 1, kNotDone = 2, kStoppedBySignal = 128 };

struct Invocation {
  std::string command;
  Job job;
  RunOptions run;
  std::optional<std::string> files_from;
  bool nul_separated = false;
  std::string shard;
  std::string output;  ///< empty if nothing is to be written
  std::vector<std::string> reports;
  bool json = false;
  Verbosity verbosity = Verbosity::normal;
};

/// An exit code if all is said: after --help, or after bad usage.
std::variant<Invocation, ExitCode> parse_arguments(int argc, const char* const* argv);

}  // namespace talus
