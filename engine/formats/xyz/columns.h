// Which columns of a table of points are x, y and z.
#pragma once

#include <array>
#include <optional>
#include <string_view>
#include <vector>

#include "geo/units.h"

namespace talus::xyz {

using Cells = std::vector<std::string_view>;

/// Of a cell, or of a whole line that a spreadsheet took for one.
std::string_view unquoted(std::string_view text);

struct Punctuation {
  char delimiter =
      '\0';  ///< that ends each cell, even an empty one. Without one, runs of spaces do.
  bool commas_separate = false;
  bool has_decimal_commas = false;

  /// From the first point, and the line of names if there is one.
  static Punctuation of(std::string_view line, std::string_view names);

  /// Without its quotes. `rest` is nothing after the last cell.
  std::optional<std::string_view> take_cell(std::optional<std::string_view>& rest) const;
  [[nodiscard]] Cells cells_of(std::string_view line) const;

 private:
  [[nodiscard]] bool is_padding(char c) const;
};

using Columns = std::array<std::size_t, 3>;

/// Whether x and y are among these names.
bool names_axes(const Cells& names);

/// `names` may be a title, or empty. Nothing if they leave it open which column is the height.
std::optional<Columns> find_columns(Cells names, const Cells& first_point);

/// As in "Elevation (ft)" or "z_cm". The points have `cells` columns.
Unit unit_in_title(const Cells& names, std::size_t cells, std::size_t column);

}  // namespace talus::xyz
