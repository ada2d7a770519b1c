// Running code that the user names, in a process of its own.
#pragma once

#include <vector>

#include "core/bytes.h"
#include "core/context.h"
#include "core/result.h"

namespace talus {

/// Splits a command as a shell would, with quotes and backslashes, but expands nothing.
std::vector<std::string> shell_words_of(std::string_view text);

/// What it prints. It shares the terminal, where it may ask for a code or complain.
Result<std::string> output_of_program(std::vector<std::string> words);

/// Does `work` in a copy of this process, which a stop of the run kills, and brings back what it
/// has left in `results`. Returns nothing if all went well, and else words such as "has crashed".
Result<std::string> fault_in_child(const Context& context, const std::function<void()>& work,
                                   MutableBytes results);

}  // namespace talus
