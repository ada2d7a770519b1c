// The lines of an XYZ file as points. Any block of the text can be parsed on its own.
#pragma once

#include "formats/number_text.h"
#include "formats/xyz/columns.h"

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
  /// The cells of a line that are not empty.
  [[nodiscard]] std::size_t fields() const { return fields_; }

  /// Of the heights, if the title of their column names one.
  [[nodiscard]] const Unit& unit() const { return unit_; }

  /// The points of the lines that begin in a block.
  Status parse(std::size_t block, std::vector<Point>& points) const;

 private:
  explicit PointText(const PlainText& text) : text_(&text) {}

  /// False if `line` is no point.
  bool find_layout(std::string_view line, std::string_view heading, std::string_view comment);
  [[nodiscard]] std::optional<Point> point_in(std::string_view line, bool may_lack_height) const;

  const PlainText* text_;
  std::uint64_t start_ = 0;
  Punctuation punctuation_;
  Columns columns_{};
  Unit unit_;
  std::size_t cells_ = 0;
  std::size_t fields_ = 0;
};

}  // namespace talus::xyz
