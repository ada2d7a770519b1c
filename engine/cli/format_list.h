// What `talus formats` prints.
#pragma once

#include <string>

namespace talus {

/// A table, or a line of JSON for each format.
std::string list_formats(bool as_json);

}  // namespace talus
