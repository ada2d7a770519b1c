#include "core/option_values.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

#include "core/text.h"

namespace talus {
namespace {

constexpr std::string_view kQuantityDigits = "0123456789.";

/// Takes a number and the unit after it from the front of `text`.
std::pair<std::optional<double>, std::string> take_quantity(std::string_view& text) {
  const auto take = [&](std::size_t length) {
    const std::string_view taken = text.substr(0, length);
    text.remove_prefix(taken.size());
    return taken;
  };
  const auto number = parse_number<double>(take(text.find_first_not_of(kQuantityDigits)));
  return {number, to_lower(trim(take(text.find_first_of(kQuantityDigits))))};
}

template <class Number>
std::optional<std::pair<Number, Number>> parse_pair(std::string_view text, char separator) {
  const auto parts = split(text, separator);
  if (parts.size() != 2) return std::nullopt;
  const auto first = parse_number<Number>(trim(parts[0]));
  const auto second = parse_number<Number>(trim(parts[1]));
  return first && second ? std::optional(std::pair(*first, *second)) : std::nullopt;
}

}  // namespace

std::optional<std::uint64_t> parse_memory(std::string_view text) {
  auto [bytes, unit] = take_quantity(text);
  if (!bytes || !text.empty()) return std::nullopt;
  if (const auto power = unit.empty() ? std::string::npos : std::string_view("kmgt").find(unit[0]);
      power != std::string::npos) {
    *bytes *= std::pow(1024, power + 1);
    unit.erase(0, unit.substr(1).starts_with('i') ? 2 : 1);
  }
  if ((!unit.empty() && unit != "b") || *bytes < 1 || *bytes > 0x1p62) return std::nullopt;
  return static_cast<std::uint64_t>(*bytes);
}

std::optional<std::uint32_t> parse_share(std::string_view text) {
  if (text.ends_with('%')) text.remove_suffix(1);
  const auto percent = parse_number<double>(text);
  if (!percent || !(*percent == 0 || (*percent >= 1 && *percent <= 100))) return std::nullopt;
  return static_cast<std::uint32_t>(std::lround(100 * *percent));
}

std::optional<std::chrono::nanoseconds> parse_duration(std::string_view text) {
  using Unit = std::pair<std::string_view, double>;
  constexpr std::array kUnits{Unit{"ms", 1e-3}, Unit{"s", 1},    Unit{"m", 60},
                              Unit{"min", 60},  Unit{"h", 3600}, Unit{"d", 86400}};
  constexpr double kYear = 365 * 86400;
  const auto bare = parse_number<double>(text);
  double seconds = bare.value_or(0);
  while (!bare && !text.empty()) {
    const auto [number, name] = take_quantity(text);
    const auto* unit = std::ranges::find(kUnits, name, &Unit::first);
    if (!number || unit == kUnits.end()) return std::nullopt;
    seconds += *number * unit->second;
  }
  if (!(seconds > 0 && seconds <= kYear)) return std::nullopt;
  return std::chrono::duration_cast<std::chrono::nanoseconds>(
      std::chrono::duration<double>(seconds));
}

std::optional<Size> parse_size(std::string_view text) {
  const auto sides = parse_pair<std::uint32_t>(to_lower(text), 'x');
  return sides ? std::optional(Size{sides->first, sides->second}) : std::nullopt;
}

std::optional<decltype(WriteOptions::normalize)> parse_normalize(std::string_view text) {
  if (text == "file") return Normalize::file;
  if (text == "corpus") return Normalize::corpus;
  if (const auto range = parse_range(text)) return *range;
  return std::nullopt;
}

std::optional<Size> parse_sides(std::string_view text) {
  const auto side = parse_number<std::uint32_t>(text);
  return side ? Size{*side, *side} : parse_size(text);
}

std::optional<std::array<std::uint32_t, 2>> parse_zooms(std::string_view text) {
  if (const auto zoom = parse_number<std::uint32_t>(text)) return std::array{*zoom, *zoom};
  const auto ends = parse_pair<std::uint32_t>(text, ':');
  return ends ? std::optional(std::array{ends->first, ends->second}) : std::nullopt;
}

std::optional<Bounds> parse_bounds(std::string_view text) {
  std::vector<double> numbers;
  for (const std::string_view part : split(text, ','))
    numbers.push_back(parse_number<double>(trim(part)).value_or(NAN));
  if (numbers.size() != 4 || !std::isfinite(numbers[0] + numbers[1] + numbers[2] + numbers[3]))
    return std::nullopt;
  return Bounds{numbers[0], numbers[1], numbers[2], numbers[3]};
}

std::optional<Range> parse_range(std::string_view text) {
  const auto ends = parse_pair<double>(text, ':');
  if (!ends) return std::nullopt;
  return Range{ends->first, ends->second};
}

std::string_view stood_for(std::string_view table, std::string_view word) {
  for (const std::string_view line : lines_of(table)) {
    if (const auto words = words_of(line); std::ranges::count(words, word) > 0) return words[0];
  }
  return {};
}

std::string usual_spelling(std::string_view value) {
  constexpr std::string_view kSpellings = R"(
tiff tif geotiff gtiff
ter terragen
mti mti1
raw r16 envi
mesh quantized-mesh cesium
relief hillshade
terrain-rgb mapbox terrainrgb terrain_rgb
grey gray
nearest near
bilinear linear
average mean
uint8 byte
float32 float
float64 double
m metre metres meter meters
ft foot feet
unreal ue4 ue5
godot terrain3d)";
  std::string lower = to_lower(value);
  const std::string_view ours = stood_for(kSpellings, lower);
  return ours.empty() ? lower : std::string(ours);
}

}  // namespace talus
