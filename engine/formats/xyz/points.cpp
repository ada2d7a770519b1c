#include "formats/xyz/points.h"

namespace talus::xyz {
namespace {

constexpr std::uint64_t kLongestLine = kKiB;
constexpr std::size_t kMostColumns = 16;

constexpr bool is_line_end(char c) { return c == '\n' || c == '\r'; }

bool is_comment(std::string_view line) {
  line = trim(line);
  return line.find_first_not_of(",; \t") == std::string_view::npos || line[0] == '#' ||
         line[0] == '/' || line == "\x1A";
}

/// Where spaces or semicolons part the fields, a comma is a decimal point.
bool has_separating_commas(std::string_view line) {
  if (line.find(';') != std::string_view::npos) return false;
  const auto words = words_of(line);
  return words.size() < 3 || std::ranges::any_of(words, [](std::string_view word) {
           return word.starts_with(',') || word.ends_with(',');
         });
}

}  // namespace

std::vector<std::string_view> PointText::fields_of(std::string_view line) const {
  std::vector<std::string_view> fields;
  const auto separates = std::bind_front(&PointText::is_separator, this);
  while (!(line = {std::ranges::find_if_not(line, separates), line.end()}).empty()) {
    fields.emplace_back(line.begin(), std::ranges::find_if(line, separates));
    line.remove_prefix(fields.back().size());
  }
  return fields;
}

void PointText::read_names(std::string_view line) {
  static const std::array<std::vector<std::string_view>, 3> kNames{
      {{"x", "lon", "east"}, {"y", "lat", "north"}, {"z", "alt", "height", "elev"}}};
  const std::string lower = to_lower(line);
  const auto names = fields_of(lower);
  std::array<std::size_t, 3> columns{};
  for (std::size_t axis = 0; axis < columns.size(); ++axis) {
    columns[axis] = std::ranges::find_if(
                        names,
                        [&](std::string_view name) {
                          return std::ranges::any_of(kNames[axis], [&](std::string_view known) {
                            return known.size() > 1 ? name.starts_with(known) : name == known;
                          });
                        }) -
                    names.begin();
  }
  // Beside "lat" and "lon", the third column is the height whatever its name.
  if (columns[2] == names.size() && std::max(columns[0], columns[1]) < 2) columns[2] = 2;
  if (std::ranges::max(columns) < std::min(names.size(), kMostColumns)) columns_ = columns;
}

std::optional<Point> PointText::point_in(std::string_view line) const {
  std::array<double, kMostColumns> numbers;  // NOLINT: only those that are read are used
  // Beside decimal commas, a point marks thousands.
  if (has_decimal_commas_ && line.find('.') != std::string_view::npos) return std::nullopt;
  // A spreadsheet quotes a whole line if it took that for one cell.
  if (line.starts_with('"') && line.find('"', 1) == line.size() - 1) line.remove_prefix(1);
  bool is_quoted = false;
  for (double& number : std::span(numbers).first(std::ranges::max(columns_) + 1)) {
    for (; !line.empty() && is_separator(line[0]); line.remove_prefix(1))
      is_quoted ^= line[0] == '"';
    const auto taken = take_number(line, !commas_separate_);
    if (!taken || !(line.empty() || is_separator(line[0]))) return std::nullopt;
    if (is_quoted && !trim(line).starts_with('"')) return std::nullopt;  // such as "1,003.5"
    number = *taken;
  }
  const Point point{numbers[columns_[0]], numbers[columns_[1]], numbers[columns_[2]]};
  return std::isfinite(point.x + point.y) ? std::optional(point) : std::nullopt;
}

std::optional<PointText> PointText::of(const PlainText& text) {
  PointText points(text);
  const std::string_view head = as_text(text.head()).substr(0, Source::kHeadSize);
  std::optional<std::string_view> names;
  for (const std::string_view line : lines_of(head)) {
    if (is_comment(line)) continue;
    points.commas_separate_ = has_separating_commas(line);
    points.has_decimal_commas_ =
        !points.commas_separate_ && line.find(',') != std::string_view::npos;
    if (names) points.read_names(*names);
    if (points.point_in(line)) {
      points.start_ = line.begin() - head.begin();
      points.fields_ = points.fields_of(line).size();
      return points;
    }
    if (std::exchange(names, line)) break;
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
    const auto point = at + line.size() < to || is_last ? point_in(line) : std::nullopt;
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
