// What people type for what Talus spells otherwise.
#pragma once

#include <span>
#include <string>
#include <string_view>

namespace talus {

/// The known command or flag that a word most likely means, or nothing.
std::string likely_meaning(std::string_view word, std::span<const std::string> known);

}  // namespace talus
