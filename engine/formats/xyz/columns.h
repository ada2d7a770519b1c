// Which columns of a table of points are x, y and z.
#pragma once

#include <array>

#include "formats/xyz/punctuation.h"

namespace talus::xyz {

using Columns = std::array<std::size_t, 3>;

/// Whether x and y are among these names.
bool names_axes(const Cells& names);

/// `names` may be a title, or empty. Nothing if they leave it open which column is the height.
std::optional<Columns> find_columns(Cells names, const Cells& first_point);

}  // namespace talus::xyz
