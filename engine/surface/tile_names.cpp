#include "surface/tile_names.h"

#include <map>
#include <set>

#include "core/text.h"

namespace talus {
namespace {

/// Takes "_x12" or "_y12" off the end.
std::optional<std::pair<char, std::uint32_t>> take_index(std::string& name) {
  const auto letter = name.find_last_not_of("0123456789");
  if (letter == std::string::npos || (name[letter] != 'x' && name[letter] != 'y'))
    return std::nullopt;
  const auto number = parse_number<std::uint32_t>(std::string_view(name).substr(letter + 1));
  if (!number || (letter > 0 && name[letter - 1] != '_' && name[letter - 1] != '-'))
    return std::nullopt;
  const char axis = name[letter];
  name.resize(letter > 0 ? letter - 1 : 0);
  return std::pair(axis, *number);
}

using Starts = std::map<std::uint32_t, std::uint64_t>;

Result<Starts> starts_along(std::span<const NamedTile> tiles, std::uint32_t TileName::*index,
                            std::uint32_t Size::*side, std::uint32_t overlap) {
  std::map<std::uint32_t, std::uint32_t> sides;
  std::uint32_t largest = 0;
  for (const auto& [name, size] : tiles) {
    if (const auto known = sides.emplace(name.*index, size.*side).first->second;
        known != size.*side) {
      return bad_usage(
          "the tile x{} y{} is {} x {}, but another in its row or column has a side of {}", name.x,
          name.y, size.width, size.height, known);
    }
    if (overlap >= size.*side)
      return bad_usage("--input-overlap {} leaves nothing of a tile of {} x {}", overlap,
                       size.width, size.height);
    largest = std::max(largest, size.*side);
  }
  Starts starts;
  std::uint64_t position = 0;
  std::uint64_t due = sides.begin()->first;
  for (const auto& [number, length] : sides) {
    position += (number - std::exchange(due, number + 1ULL)) * (largest - overlap);
    starts[number] = std::exchange(position, position + length - overlap);
  }
  return starts;
}

}  // namespace

std::optional<TileName> parse_tile_name(std::string_view stem) {
  std::string name = to_lower(stem);
  const auto last = take_index(name);
  const auto first = last ? take_index(name) : std::nullopt;
  if (!first || first->first == last->first) return std::nullopt;
  return first->first == 'x' ? TileName{name, first->second, last->second}
                             : TileName{name, last->second, first->second};
}

Result<std::vector<std::array<std::uint64_t, 2>>> place_by_names(std::span<const NamedTile> tiles,
                                                                 std::uint32_t overlap) {
  const Starts columns = TRY(starts_along(tiles, &TileName::x, &Size::width, overlap));
  const Starts rows = TRY(starts_along(tiles, &TileName::y, &Size::height, overlap));
  std::set<std::pair<std::uint32_t, std::uint32_t>> seen;
  std::vector<std::array<std::uint64_t, 2>> corners;
  for (const auto& [name, size] : tiles) {
    if (name.set != tiles[0].name.set) {
      return bad_usage(R"(the tiles "{}" and "{}" are two sets; choose one with --include)",
                       printable(tiles[0].name.set), printable(name.set));
    }
    if (!seen.emplace(name.x, name.y).second)
      return bad_usage("two tiles are named x{} y{}; choose one with --include or --exclude",
                       name.x, name.y);
    corners.push_back({columns.at(name.x), rows.at(name.y)});
  }
  return corners;
}

}  // namespace talus
