// The lines of an XYZ file as points. Any block of the text can be parsed on its own.
#pragma once

#include "formats/number_text.h"

namespace talus::xyz {

struct Point {
  double x;
  double y;
  double z;
};

class PointText {
 public:
  /// Nothing unless the text begins with a point, after comments and perhaps a line of names.
  static std::optional<PointText> of(const PlainText& text);

  [[nodiscard]] std::size_t blocks() const { return divide_up(text_->size() - start_, kBlockSize); }
  /// The fields of a line.
  [[nodiscard]] std::size_t fields() const { return fields_; }

  /// The points of the lines that begin in a block.
  Status parse(std::size_t block, std::vector<Point>& points) const;

 private:
  explicit PointText(const PlainText& text) : text_(&text) {}

  [[nodiscard]] bool is_separator(char c) const {
    return c == ' ' || c == '\t' || c == ';' || c == '"' || (c == ',' && commas_separate_);
  }
  [[nodiscard]] std::vector<std::string_view> fields_of(std::string_view line) const;
  [[nodiscard]] std::optional<Point> point_in(std::string_view line) const;
  void read_names(std::string_view line);

  const PlainText* text_;
  std::uint64_t start_ = 0;
  bool commas_separate_ = false;
  bool has_decimal_commas_ = false;
  std::size_t fields_ = 3;
  std::array<std::size_t, 3> columns_{0, 1, 2};  // of x, y and z
};

}  // namespace talus::xyz
