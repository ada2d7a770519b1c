// What the command line asks for.
#pragma once

#include "talus/talus.h"

namespace talus {

enum ExitCode : std::uint8_t { kPassed = 0, kFailed = 1, kNotDone = 2, kStoppedBySignal = 128 };

/// An exit code if all is said: after --help, or after bad usage.
std::variant<Command, ExitCode> parse_arguments(std::vector<char*> words);

}  // namespace talus
