// Records and messages as the library's users get them.
#pragma once

#include "core/record.h"
#include "talus/talus.h"

namespace talus {

/// The engine names an option as "--input-crs" and a command as "talus repair". This gives a caller
/// that has no command line the names that a Command takes.
std::string in_library_words(std::string_view message);

FileReport file_report(Record record, bool is_for_command_line = false);

}  // namespace talus
