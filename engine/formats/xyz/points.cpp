#include "formats/xyz/points.h"

namespace talus::xyz {
namespace {

constexpr std::uint64_t kLongestLine = kKiB;

constexpr bool is_line_end(char c) { return c == '\n' || c == '\r'; }

bool begins_with_spreadsheet_error(std::string_view line) {
  constexpr std::array kErrors{"#N/A", "#DIV/0!", "#NAME?", "#NUM!", "#REF!", "#VALUE!"};
  return std::ranges::any_of(kErrors, [&](const char* error) { return line.starts_with(error); });
}

bool is_comment(std::string_view line) {
  line = trim(line);
  if (begins_with_spreadsheet_error(line)) return false;
  return line.find_first_not_of(",; \t") == std::string_view::npos || line[0] == '#' ||
         line[0] == '/' || line == "\x1A";
}

}  // namespace

/// A `comment` counts only if it plainly names the columns, as NumPy's header does.
bool PointText::find_layout(std::string_view line, std::string_view heading,
                            std::string_view comment) {
  punctuation_ = Punctuation::of(unquoted(line), heading);
  const Cells cells = punctuation_.cells_of(line);
  const auto names_in = [&](std::string_view text) {
    Punctuation own = punctuation_;
    if (std::ranges::count(text, own.delimiter) == 0) own = {.commas_separate = true};
    return own.cells_of(text);
  };
  Cells names = names_in(heading.empty() ? comment : heading);
  if (heading.empty() && (names.size() != cells.size() || !names_axes(names))) names.clear();
  // R's write.table begins each line with a quoted number, and has no name for that.
  if (names.size() + 1 == cells.size() && line.starts_with('"') && !line.ends_with('"'))
    names.insert(names.begin(), "");
  const auto columns = find_columns(names, cells);
  if (!columns) return false;
  columns_ = *columns;
  unit_ = unit_in_title(names, cells.size(), columns_[2]);
  cells_ = cells.size();
  fields_ = cells_ - std::ranges::count(cells, "");
  return point_in(line, /*may_lack_height=*/true).has_value();
}

std::optional<Point> PointText::point_in(std::string_view line, bool may_lack_height) const {
  // Beside decimal commas, a point marks thousands.
  if (punctuation_.has_decimal_commas && line.find('.') != std::string_view::npos)
    return std::nullopt;
  std::array<double, 3> numbers{};
  std::optional rest = unquoted(line);
  for (std::size_t column = 0, last = std::ranges::max(columns_); column <= last; ++column) {
    auto cell = punctuation_.take_cell(rest);
    if (!cell) return std::nullopt;
    const std::size_t axis = std::ranges::find(columns_, column) - columns_.begin();
    if (axis == columns_.size()) continue;
    if ((cell->empty() || cell == "NA") && may_lack_height &&
        punctuation_.cells_of(line).size() == cells_) {
      numbers[axis] = NAN;
      continue;
    }
    const auto number = take_number(*cell, !punctuation_.commas_separate);
    if (!number || !(cell->empty() || trim(*cell).empty() || trim(*cell).starts_with('#')))
      return std::nullopt;
    numbers[axis] = *number;
  }
  const auto [x, y, z] = numbers;
  return std::isfinite(x + y) ? std::optional(Point{x, y, z}) : std::nullopt;
}

std::optional<PointText> PointText::of(const PlainText& text) {
  PointText points(text);
  const std::string_view head = as_text(text.head()).substr(0, Source::kHeadSize);
  std::string_view heading;
  std::string_view comment;
  for (const std::string_view line : lines_of(head)) {
    if (line.starts_with('#')) comment = line.substr(1);
    if (is_comment(line)) continue;
    if (points.find_layout(line, heading, comment)) {
      points.start_ = line.begin() - head.begin();
      return points;
    }
    if (!std::exchange(heading, line).empty()) break;
  }
  return std::nullopt;
}

Status PointText::parse(std::size_t block, std::vector<Point>& points) const {
  const std::uint64_t from = start_ + block * kBlockSize - (block > 0 ? 1 : 0);
  const std::uint64_t end = start_ + (block + 1) * kBlockSize;
  const std::uint64_t to = std::min(end + kLongestLine, text_->size());
  Buffer room;
  std::string_view rest = as_text(TRY(text_->view(from, to - from, room)));
  const auto take_line = [&] {
    const std::string_view line(rest.begin(), std::ranges::find_if(rest, is_line_end));
    rest.remove_prefix(std::min(line.size() + 1, rest.size()));
    return line;
  };
  if (block > 0) take_line();  // it began in the block before
  while (!rest.empty() && to - rest.size() < end) {
    const std::uint64_t at = to - rest.size();
    const std::string_view line = take_line();
    const bool is_last = at + line.size() == text_->size();
    const auto point = at + line.size() < to || is_last ? point_in(line, !is_last) : std::nullopt;
    if (point) {
      points.push_back(*point);
    } else if (!is_comment(line)) {
      return fail_at(text_->in_file(at), is_last ? Code::truncated : Code::invalid_field_value,
                     R"(expected a point of three numbers, found "{}")",
                     printable(line.substr(0, 60)));
    }
  }
  return {};
}

}  // namespace talus::xyz
