// What people type for what Talus spells otherwise.
#pragma once

#include <span>
#include <string>
#include <string_view>

namespace talus {

/// In lower case, and with Talus's word in place of another tool's, as "tiff" for "GTiff".
std::string usual_spelling(std::string_view value);

/// The known command or flag that a word most likely means, or nothing.
std::string likely_meaning(std::string_view word, std::span<const std::string> known);

}  // namespace talus
