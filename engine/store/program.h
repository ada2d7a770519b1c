// Running a program that the user's settings name.
#pragma once

#include <vector>

#include "core/result.h"

namespace talus {

/// Splits a command as a shell would, with quotes and backslashes, but expands nothing.
std::vector<std::string> shell_words_of(std::string_view text);

/// What it prints. It shares the terminal, where it may ask for a code or complain.
Result<std::string> output_of_program(std::vector<std::string> words);

}  // namespace talus
