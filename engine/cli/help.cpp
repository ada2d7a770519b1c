#include "cli/help.h"

namespace talus {
namespace {

/// A term, and its meaning in a column of its own that fits a terminal.
std::string help_entry(std::string_view term, std::string_view meaning) {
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
    if (line.size() + 1 + word.size() > kWidth)
      text += std::exchange(line, std::string(kIndent, ' ')) + '\n';
    line += fmt::format(" {}", word);
  }
  return text + line + '\n';
}

std::string help_entry(const Option& row) {
  return help_entry(fmt::format("{}{}{}", row.names, row.shape.empty() ? "" : " ", row.shape),
                    fmt::format("{}{}{}", row.help, row.is_required ? " (required)" : "",
                                row.needs.empty() ? "" : fmt::format(" (needs {})", row.needs)));
}

std::string entry_for_help() { return help_entry("-h,--help", "Print this page"); }

}  // namespace

std::string overview_page() {
  std::string commands;
  for (const CommandKind* kind : all_commands()) commands += help_entry(kind->name, kind->purpose);
  return fmt::format(R"(Verify and convert whole archives of terrain and game-asset files.

Usage: talus COMMAND [OPTIONS]

{}:
{}{}
Subcommands:
{}
Examples:
  talus verify store/
  talus convert terrain/ --to tiff -o out/
  talus tiles srtm/ --to png -o map/
  talus inspect --stats alps.jtf
  talus COMMAND --help

Exit codes: 0 no file failed, 1 a file failed, 2 the run could not be done,
128+n stopped by signal n. TALUS_SIMD=AVX2 caps the vector instructions.
)",
                     kCommonHeading, entry_for_help(),
                     help_entry("--version", "Print the version and the SIMD target"), commands);
}

std::string help_page(const Invocation& command) {
  using Section = std::pair<std::string_view, std::string>;
  std::vector<Section> sections{{kCommonHeading, entry_for_help()}};
  for (const Option& row : command.table.rows()) {
    if (row.heading.empty()) continue;
    const auto found = std::ranges::find(sections, row.heading, &Section::first);
    (found != sections.end() ? *found : sections.emplace_back(row.heading, "")).second +=
        help_entry(row);
  }
  const CommandKind& kind = command.kind;
  const CommandKind::Operands& operands = kind.operands;
  std::string page = fmt::format("{}\n\nUsage: talus {}", kind.purpose, kind.name);
  page += operands.name.empty()
              ? " [OPTIONS]\n"
              : fmt::format(" {}{} [OPTIONS]\n{}", operands.name, operands.is_one ? "" : "...",
                            help_entry(operands.name, operands.help));
  for (const auto& [heading, entries] : sections)
    page += fmt::format("\n{}:\n{}", heading, entries);
  return fmt::format("{}\n{}\n", page, kind.examples);
}

}  // namespace talus
