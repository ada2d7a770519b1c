// The --help pages. The manual page and the completion are made from them.
#pragma once

#include "commands/command.h"

namespace talus {

std::string overview_page();
std::string help_page(const Invocation& command);

}  // namespace talus
