#include "formats/raw/envi.h"

#include <fmt/format.h>

#include <cmath>
#include <map>

#include "core/text.h"

namespace talus::raw {
namespace {

using Entries = std::map<std::string, std::string_view, std::less<>>;

/// ENVI's number for each DType. It has none for int8.
constexpr std::array<std::uint32_t, 8> kTypeCodes{1, 0, 12, 2, 13, 3, 4, 5};
constexpr std::array<std::string_view, 3> kInterleaveNames{"bip", "bil", "bsq"};
constexpr int kEpsgUtmNorth = 32600;
constexpr int kEpsgUtmSouth = 32700;
constexpr int kUtmZones = 60;

/// The entries that place the raster, which a conversion from raw to raw keeps as they are.
struct Placement {
  std::string text;
};

/// Lines of "key = value", where a value in braces may span lines.
Entries parse_entries(std::string_view text) {
  Entries entries;
  while (!text.empty()) {
    std::size_t end = std::min(text.find_first_of("\r\n"), text.size());
    const std::string_view line = text.substr(0, end);
    if (const auto equals = line.find('=');
        equals != std::string_view::npos && !line.starts_with(';')) {
      std::string_view value = trim(line.substr(equals + 1));
      if (value.starts_with('{')) {
        const auto start = line.find('{', equals) + 1;
        end = std::min(text.find('}', start), text.size());
        value = trim(text.substr(start, end - start));
      }
      entries[to_lower(trim(line.substr(0, equals)))] = value;
    }
    text.remove_prefix(std::min(end + 1, text.size()));
  }
  return entries;
}

std::optional<std::string_view> find(const Entries& entries, std::string_view key) {
  const auto found = entries.find(key);
  return found == entries.end() ? std::nullopt : std::optional(found->second);
}

Failure invalid(std::string_view key, std::string_view value) {
  return fail(Code::invalid_field_value, R"(the ENVI header has an invalid "{} = {}")", key,
              printable(value.substr(0, 80)));
}

Result<std::uint32_t> integer(const Entries& entries, std::string_view key, std::uint32_t least,
                              std::uint32_t most,
                              std::optional<std::uint32_t> fallback = std::nullopt) {
  const auto text = find(entries, key);
  if (!text && fallback) return *fallback;
  if (!text) return fail(Code::missing_required_field, R"(the ENVI header has no "{}")", key);
  const auto number = parse_number<std::uint32_t>(*text);
  if (!number || *number < least || *number > most) return invalid(key, *text);
  return *number;
}

/// Reads a list with a number for each band, of which a raster has room for one.
Result<double> per_band(const Entries& entries, std::string_view key, double fallback,
                        Layout& layout) {
  const auto text = find(entries, key);
  if (!text) return fallback;
  std::optional<double> first;
  for (const std::string_view item : split(*text, ',')) {
    const auto number = parse_number<double>(trim(item));
    if (!number || !std::isfinite(*number)) return invalid(key, *text);
    if (first && number != first) layout.obstacle = fmt::format(R"(the bands differ in "{}")", key);
    first = first.value_or(*number);
  }
  return first.value_or(fallback);
}

/// "projection, column, row, x, y, width, height, ...", where the first pixel's corner is (1, 1).
std::optional<Georeference> parse_map_info(std::string_view text) {
  const std::string lower = to_lower(text);
  std::vector<std::string_view> items = split(lower, ',');
  std::ranges::transform(items, items.begin(), trim);
  std::array<double, 6> numbers{};
  if (items.size() <= numbers.size()) return std::nullopt;
  for (std::size_t i = 0; i < numbers.size(); ++i) {
    numbers[i] = parse_number<double>(items[i + 1]).value_or(NAN);
    if (!std::isfinite(numbers[i])) return std::nullopt;
  }
  const auto has = [&](std::string_view item) { return std::ranges::count(items, item) > 0; };
  const auto [column, row, x, y, width, height] = numbers;
  if (width <= 0 || height <= 0 || lower.find("rotation") != std::string::npos) return std::nullopt;
  Georeference place{.transform = Affine{x, width, 0, y, 0, -height}.from(1 - column, 1 - row),
                     .in_degrees = items[0].starts_with("geographic"),
                     .metres_per_unit = has("units=feet") ? 0.3048 : 1};
  if (has("wgs-84") && place.in_degrees) place.epsg = kEpsgWgs84;
  if (has("wgs-84") && items[0] == "utm" && items.size() > 7) {
    const int zone = parse_number<int>(items[7]).value_or(0);
    if (zone >= 1 && zone <= kUtmZones) {
      place.epsg = (has("south") ? kEpsgUtmSouth : kEpsgUtmNorth) + zone;
    }
  }
  return place;
}

std::string format_map_info(const Georeference& place) {
  const Affine& t = place.transform;
  if (t.is_rotated() || t.x_per_column <= 0 || t.y_per_row >= 0) return {};
  const std::string grid =
      fmt::format("1, 1, {}, {}, {}, {}", t.x, t.y, t.x_per_column, -t.y_per_row);
  const int zone = place.epsg % 100;
  const int family = place.epsg - zone;
  if ((family == kEpsgUtmNorth || family == kEpsgUtmSouth) && zone >= 1 && zone <= kUtmZones) {
    return fmt::format("map info = {{UTM, {}, {}, {}, WGS-84}}\n", grid, zone,
                       family == kEpsgUtmNorth ? "North" : "South");
  }
  return fmt::format("map info = {{{}, {}{}}}\n",
                     place.in_degrees ? "Geographic Lat/Lon" : "Arbitrary", grid,
                     place.epsg == kEpsgWgs84 ? ", WGS-84" : "");
}

Status read_coding(const Entries& entries, Layout& layout) {
  Coding& coding = layout.raster.coding;
  const auto code = TRY(integer(entries, "data type", 1, 15));
  const auto* type = std::ranges::find(kTypeCodes, code);
  if (type == kTypeCodes.end()) {
    return inapplicable(Code::not_representable,
                        "ENVI data type {} is none of the eight sample types", code);
  }
  coding.dtype = static_cast<DType>(type - kTypeCodes.begin());
  coding.scale = TRY(per_band(entries, "data gain values", 1, layout));
  coding.offset = TRY(per_band(entries, "data offset values", 0, layout));
  if (const auto marker = find(entries, "data ignore value")) {
    coding.nodata = parse_number<double>(*marker);
    if (!coding.nodata) return invalid("data ignore value", *marker);
  }
  return {};
}

}  // namespace

bool is_envi_header(std::string_view text) { return trim(text).starts_with("ENVI"); }

Result<Layout> parse_envi_header(std::string_view text) {
  constexpr auto kMost = std::numeric_limits<std::uint32_t>::max();
  const Entries entries = parse_entries(text);
  Layout layout;
  RasterInfo& raster = layout.raster;
  raster.width = TRY(integer(entries, "samples", 1, kMost));
  raster.height = TRY(integer(entries, "lines", 1, kMost));
  raster.bands = TRY(integer(entries, "bands", 1, std::numeric_limits<std::uint16_t>::max(), 1));
  raster.endian =
      TRY(integer(entries, "byte order", 0, 1, 0)) == 1 ? std::endian::big : std::endian::little;
  layout.offset = TRY(integer(entries, "header offset", 0, kMost, 0));
  TRY(read_coding(entries, layout));

  const std::string order = to_lower(find(entries, "interleave").value_or("bsq"));
  const auto* interleave = std::ranges::find(kInterleaveNames, order);
  if (interleave == kInterleaveNames.end()) return invalid("interleave", order);
  if (raster.bands > 1) {
    layout.interleave = static_cast<Interleave>(interleave - kInterleaveNames.begin());
  }

  raster.place_at(parse_map_info(find(entries, "map info").value_or("")));
  Placement placement;
  for (const std::string_view key : {"map info", "projection info", "coordinate system string"}) {
    if (const auto value = find(entries, key)) {
      placement.text += fmt::format("{} = {{{}}}\n", key, *value);
    }
  }
  raster.native = std::move(placement);
  return layout;
}

std::string format_envi_header(const RasterInfo& info) {
  std::string text = fmt::format(
      "ENVI\nsamples = {}\nlines = {}\nbands = {}\nheader offset = 0\nfile type = ENVI Standard\n"
      "data type = {}\ninterleave = {}\nbyte order = {}\n",
      info.width, info.height, info.bands, kTypeCodes[static_cast<int>(info.coding.dtype)],
      info.bands == 1 ? "bsq" : "bip", info.endian == std::endian::big ? 1 : 0);
  text += fmt::format("data gain values = {{{}}}\ndata offset values = {{{}}}\n",
                      fmt::join(std::vector(info.bands, info.coding.scale), ", "),
                      fmt::join(std::vector(info.bands, info.coding.offset), ", "));
  if (info.coding.nodata) text += fmt::format("data ignore value = {}\n", *info.coding.nodata);
  const auto* placement = std::any_cast<Placement>(&info.native);
  if (placement != nullptr && !placement->text.empty() && info.is_in_place()) {
    return text + placement->text;
  }
  return info.georeference ? text + format_map_info(*info.georeference) : text;
}

}  // namespace talus::raw
