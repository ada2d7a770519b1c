#include "formats/xyz/columns.h"

#include <algorithm>
#include <span>
#include <utility>

#include <fmt/ranges.h>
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

namespace {

/// A single letter must be a whole word, and the others may begin one.
using Spellings = std::initializer_list<std::string_view>;
const Spellings kX{"x", "lon", "lng", "east"};
const Spellings kY{"y", "lat", "north"};
const Spellings kZ{"z", "alt", "height", "elev"};

std::vector<std::string> words_in_name(std::string_view name) {
  std::string text = to_lower(name);
  std::ranges::replace_if(
      text, [](char c) { return std::string_view("_-.:()[]").find(c) != std::string::npos; }, ' ');
  const auto words = words_of(text);
  return {words.begin(), words.end()};
}

/// "x (m)" comes before "POINT_X", which might also be "slope_x".
std::optional<std::size_t> column_spelled(const Cells& names, Spellings spellings) {
  for (const std::size_t most_words : {std::size_t{1}, SIZE_MAX}) {
    for (const std::string_view known : spellings) {
      const auto found = std::ranges::find_if(names, [&](std::string_view name) {
        auto words = words_in_name(name);
        words.resize(std::min(words.size(), most_words));
        return std::ranges::any_of(words, [&](const std::string& word) {
          return known.size() > 1 ? word.starts_with(known) : word == known;
        });
      });
      if (found != names.end()) return found - names.begin();
    }
  }
  return std::nullopt;
}

std::optional<std::array<std::size_t, 2>> axes_in(const Cells& names) {
  // Surveyors write E and N, but beside x and y an "n" is a count.
  for (const auto& [east, north] : {std::pair(column_spelled(names, kX), column_spelled(names, kY)),
                                    {column_spelled(names, {"e"}), column_spelled(names, {"n"})}}) {
    if (east && north && east != north) return std::array{*east, *north};
  }
  return std::nullopt;
}

/// pandas and R leave the name of such a column empty.
bool numbers_the_points(std::string_view name) {
  static const Cells known{"id", "fid", "oid", "objectid", "pointid", "index"};
  const auto words = words_in_name(name);
  return words.empty() || std::ranges::count(known, words.back()) > 0;
}

/// Spaces that part the cells also part "Easting (m)" and a title into too many names.
void drop_surplus_names(Cells& names, std::size_t cells) {
  while (!names.empty() && names.back().empty()) names.pop_back();
  if (names.size() <= cells) return;
  std::erase_if(
      names, [](std::string_view name) { return name.starts_with('(') || name.starts_with('['); });
  if (names.size() == cells) return;
  std::erase_if(names, [](std::string_view name) {
    return !column_spelled({name}, kX) && !column_spelled({name}, kY) &&
           !column_spelled({name}, kZ);
  });
  if (names.size() != cells) names.clear();
}

/// By its name, else the next column behind x and y, else the only other one.
std::optional<std::size_t> height_column(Cells names, std::size_t cells, std::size_t x,
                                         std::size_t y) {
  names[x] = names[y] = {};
  if (const auto named = column_spelled(names, kZ)) return named;
  std::vector<std::size_t> others;
  for (std::size_t column = 0; column < cells; ++column) {
    if (column >= names.size() || !numbers_the_points(names[column])) others.push_back(column);
  }
  if (const auto next = std::ranges::upper_bound(others, std::max(x, y)); next != others.end())
    return *next;
  return others.size() == 1 ? std::optional(others[0]) : std::nullopt;
}

}  // namespace

bool names_axes(const Cells& names) { return axes_in(names).has_value(); }

Unit unit_in_title(const Cells& names, std::size_t cells, std::size_t column) {
  // Where spaces part the names, the title goes on until another axis is named.
  const auto first = names.size() == cells ? std::optional(column) : column_spelled(names, kZ);
  if (!first || *first >= names.size()) return {};
  std::string title(names[*first]);
  for (const std::string_view name :
       std::span(names).subspan(names.size() == cells ? cells : *first + 1)) {
    if (column_spelled({name}, kX) || column_spelled({name}, kY)) break;
    (title += ' ') += name;
  }
  std::ranges::replace_if(
      title, [](char c) { return c == ',' || c == '/'; }, ' ');
  const std::vector<std::string> words = words_in_name(title);
  // The longest run of words comes first, for "US survey feet". The "in" of "height in m" is no
  // inch.
  for (std::size_t count = 3; count > 0; --count) {
    for (std::size_t start = 1; start + count <= words.size(); ++start) {
      const std::string name =
          fmt::to_string(fmt::join(std::span(words).subspan(start, count), ""));
      if (Unit unit = Unit::named(name);
          unit.is_known && (name != "in" || start + 1 == words.size()))
        return unit.metres != 1 ? unit : Unit();
    }
  }
  return {};
}

std::optional<Columns> find_columns(Cells names, const Cells& first_point) {
  drop_surplus_names(names, first_point.size());
  if (const auto axes = axes_in(names)) {
    const auto [x, y] = *axes;
    const auto z = height_column(names, first_point.size(), x, y);
    return z ? std::optional(Columns{x, y, *z}) : std::nullopt;
  }
  std::size_t first = 0;
  while (first + 3 < first_point.size() &&
         (first_point[first].empty() || (first < names.size() && numbers_the_points(names[first]))))
    ++first;
  return Columns{first, first + 1, std::max(first + 2, column_spelled(names, kZ).value_or(0))};
}

}  // namespace talus::xyz
