#include "formats/xyz/punctuation.h"

#include <algorithm>

#include "core/text.h"

namespace talus::xyz {
namespace {

/// Where spaces or semicolons part the fields, a comma is a decimal point.
bool has_separating_commas(std::string_view line) {
  if (line.find(';') != std::string_view::npos) return false;
  const auto words = words_of(line);
  return words.size() < 3 || std::ranges::any_of(words, [](std::string_view word) {
           return word.starts_with(',') || word.ends_with(',') || std::ranges::count(word, ',') > 1;
         });
}

}  // namespace

std::string_view unquoted(std::string_view text) {
  const bool is_quoted = text.starts_with('"') && text.find('"', 1) == text.size() - 1;
  return is_quoted ? text.substr(1, text.size() - 2) : text;
}

/// Two tabs in a row may only align the text. They matter in a table with further columns, where
/// passing over an empty cell would put the next in its place.
Punctuation Punctuation::of(std::string_view line, std::string_view names) {
  const bool commas_separate = has_separating_commas(line);
  const std::string_view model = std::ranges::count(names, '\t') > 0 ? names : line;
  const bool has_tab_cells =
      std::ranges::count(line, '\t') >= 3 && model.find("\t\t") == std::string_view::npos;
  const char delimiter = commas_separate                     ? ','
                         : std::ranges::count(line, ';') > 0 ? ';'
                         : has_tab_cells                     ? '\t'
                                                             : '\0';
  return {std::ranges::count(line, delimiter) >= 2 ? delimiter : '\0', commas_separate,
          !commas_separate && std::ranges::count(line, ',') > 0};
}

bool Punctuation::is_padding(char c) const {
  if (c == ' ' || c == '\t') return c != delimiter;
  return delimiter == '\0' && (c == ';' || (c == ',' && commas_separate));
}

std::optional<std::string_view> Punctuation::take_cell(
    std::optional<std::string_view>& rest) const {
  if (!rest) return std::nullopt;
  std::string_view line = *rest;
  while (!line.empty() && is_padding(line[0])) line.remove_prefix(1);
  if (line.empty() && delimiter == '\0') return rest = std::nullopt;
  std::size_t end = line.starts_with('"') ? std::min(line.find('"', 1), line.size()) : 0;
  while (end < line.size() && (delimiter != '\0' ? line[end] != delimiter : !is_padding(line[end])))
    ++end;
  rest = end < line.size() ? std::optional(line.substr(end + 1)) : std::nullopt;
  while (end > 0 && is_padding(line[end - 1])) --end;
  return unquoted(line.substr(0, end));
}

Cells Punctuation::cells_of(std::string_view line) const {
  Cells cells;
  for (std::optional rest = unquoted(line); const auto cell = take_cell(rest);)
    cells.push_back(*cell);
  return cells;
}

}  // namespace talus::xyz
