// Lays out a --help page. CLI11's own layout changes between its versions, and the manual page and
// the completion are made from this one.
#pragma once

#include <fmt/format.h>

#include <CLI/CLI.hpp>
#include <utility>

#include "core/text.h"
#include "kernels/dtype.h"

namespace talus {

inline constexpr const char* kCommonHeading = "Common options";

/// A term, and its meaning in a column of its own that fits a terminal.
inline std::string help_entry(std::string_view term, std::string_view meaning) {
  constexpr std::size_t kIndent = 25;
  constexpr std::size_t kWidth = 80;
  std::string text;
  std::string line = fmt::format("  {} ", term);
  if (line.size() > kIndent + 1) {
    text = fmt::format("  {}\n", term);
    line.clear();
  }
  line.resize(kIndent, ' ');
  for (const std::string_view word : split(meaning, ' ')) {
    if (line.size() + 1 + word.size() > kWidth) {
      text += std::exchange(line, std::string(kIndent, ' ')) + '\n';
    }
    line += fmt::format(" {}", word);
  }
  return text + line + '\n';
}

inline std::string help_entry(const CLI::Option& flag) {
  std::string term = flag.get_name(false, true);
  if (flag.get_expected_min() > 0) term += ' ' + flag.get_type_name();
  std::string meaning = flag.get_description();
  if (flag.get_required()) meaning += " (required)";
  for (const CLI::Option* other : flag.get_needs()) meaning += " (needs " + other->get_name() + ')';
  return help_entry(term, meaning);
}

inline std::string help_page(const CLI::App* command, const std::string& /*name*/,
                             CLI::AppFormatMode /*mode*/) {
  std::string usage = command->get_parent() == nullptr ? "COMMAND" : command->get_name();
  std::vector<std::pair<std::string, std::string>> sections{{kCommonHeading, ""}};
  const auto section = [&](const std::string& heading) -> std::string& {
    const auto found = std::ranges::find(sections, heading, &decltype(sections)::value_type::first);
    return (found != sections.end() ? *found : sections.emplace_back(heading, "")).second;
  };
  for (const CLI::App* child : command->get_subcommands({})) {
    section("Subcommands") += help_entry(child->get_name(), child->get_description());
  }
  for (const CLI::Option* flag : command->get_options()) {
    if (flag->get_positional()) {
      usage +=
          fmt::format(" {}{}", flag->get_name(), flag->get_items_expected_max() > 1 ? "..." : "");
      section("") += help_entry(flag->get_name(), flag->get_description());
    } else if (!flag->get_group().empty()) {
      section(flag->get_group()) += help_entry(*flag);
    }
  }
  std::string page = fmt::format("{}\n\nUsage: talus {} [OPTIONS]\n{}", command->get_description(),
                                 usage, std::exchange(section(""), ""));
  for (const auto& [heading, entries] : sections) {
    if (!entries.empty()) page += fmt::format("\n{}:\n{}", heading, entries);
  }
  return fmt::format("{}\n{}\n", page, command->get_footer());
}

}  // namespace talus
