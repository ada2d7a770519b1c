#include "formats/raw/envi.h"

#include <fmt/ranges.h>

#include <cmath>

#include "core/text.h"
#include "formats/raw/map_info.h"

namespace talus::raw {
namespace {

/// ENVI's number for each DType. It has none for int8.
constexpr std::array<std::uint32_t, 8> kTypeCodes{1, 0, 12, 2, 13, 3, 4, 5};
constexpr std::uint32_t kInt64Code = 14;
constexpr std::uint32_t kUint64Code = 15;

/// Whatever the value holds, it stays within its entry.
std::string entry_line(std::string_view key, std::string_view value, bool in_braces = true) {
  std::string safe(value);
  std::ranges::replace(safe, '{', '(');
  std::ranges::replace(safe, '}', ')');
  std::ranges::replace_if(
      safe, [](unsigned char c) { return c < ' '; }, ' ');
  return in_braces ? fmt::format("{} = {{{}}}\n", key, safe) : fmt::format("{} = {}\n", key, safe);
}

/// Lines of "key = value", where a value in braces may span lines. Reading an entry removes it.
class Entries {
 public:
  explicit Entries(std::string_view text) {
    while (!text.empty()) {
      std::size_t end = std::min(text.find_first_of("\r\n"), text.size());
      const std::string_view line = text.substr(0, end);
      if (const auto equals = line.find('=');
          equals != std::string_view::npos && !line.starts_with(';')) {
        Entry entry{trim(line.substr(equals + 1))};
        if (entry.value.starts_with('{')) {
          const auto start = line.find('{', equals) + 1;
          end = std::min(text.find('}', start), text.size());
          is_cut_ = end == text.size();
          entry = {trim(text.substr(start, end - start)), true};
        }
        std::string key = to_lower(trim(line.substr(0, equals)));
        std::ranges::replace(key, '_', ' ');
        entries_[key] = entry;
      }
      text.remove_prefix(std::min(end + 1, text.size()));
    }
  }

  [[nodiscard]] bool is_cut() const { return is_cut_; }

  std::optional<std::string_view> take(const std::string& key) {
    const auto found = entries_.extract(key);
    return found ? std::optional(found.mapped().value) : std::nullopt;
  }

  /// The same as metadata. GDAL describes a file by its path, which says nothing.
  [[nodiscard]] MetadataItems items(std::uint32_t bands) const {
    MetadataItems items;
    for (const auto& [key, entry] : entries_) {
      const std::string_view value = trim(entry.value);
      if (key == "band names") {
        std::uint32_t band = 0;
        for (const std::string_view name : split(value, ',')) {
          if (++band <= bands)
            set_item(items, MetadataItem::band_name(band, std::string(trim(name))));
        }
      } else if (key != "default bands" &&
                 (key != "description" || value.find(' ') != std::string_view::npos)) {
        set_item(items, {0, key, std::string(value), "", std::string(kEnviDomain)});
      }
    }
    return items;
  }

  [[nodiscard]] OtherEntries rest() const {
    OtherEntries others;
    for (const auto& [key, entry] : entries_) {
      const bool is_plain = std::ranges::none_of(
          key, [](unsigned char c) { return c < ' ' || c == '{' || c == '}'; });
      if (is_plain) others[key] = entry_line(key, entry.value, entry.is_in_braces);
    }
    return others;
  }

 private:
  struct Entry {
    std::string_view value;
    bool is_in_braces = false;
  };
  std::map<std::string, Entry> entries_;
  bool is_cut_ = false;
};

Failure invalid(std::string_view key, std::string_view value) {
  return fail(Code::invalid_field_value, R"(the ENVI header has an invalid "{} = {}")", key,
              printable(value.substr(0, 80)));
}

Result<std::uint32_t> integer(Entries& entries, const std::string& key, std::uint32_t least,
                              std::uint32_t most,
                              std::optional<std::uint32_t> fallback = std::nullopt) {
  const auto text = entries.take(key);
  if (!text && fallback) return *fallback;
  if (!text) return fail(Code::missing_required_field, R"(the ENVI header has no "{}")", key);
  const auto number = parse_number<std::uint32_t>(*text);
  if (!number || *number < least || *number > most) return invalid(key, *text);
  return *number;
}

/// A list with a number for each band, or one for all.
Status read_per_band(Entries& entries, const std::string& key, double Coding::*field,
                     std::vector<Coding>& bands) {
  const auto text = entries.take(key);
  if (!text) return {};
  const auto items = split(*text, ',');
  if (items.size() != 1 && items.size() != bands.size()) return invalid(key, *text);
  for (std::size_t band = 0; band < bands.size(); ++band) {
    bands[band].*field = parse_number<double>(trim(items[band % items.size()])).value_or(NAN);
    if (!std::isfinite(bands[band].*field)) return invalid(key, *text);
  }
  return {};
}

Status read_codings(Entries& entries, Layout& layout) {
  Coding& coding = layout.raster.coding;
  const auto code = TRY(integer(entries, "data type", 1, kUint64Code));
  if (code >= kInt64Code) layout.wide_and_signed = code == kInt64Code;
  const auto* type = std::ranges::find(kTypeCodes, code);
  if (type == kTypeCodes.end() && code < kInt64Code) {
    return inapplicable(Code::not_representable, "ENVI data type {} is no real number", code);
  }
  coding.dtype =
      code >= kInt64Code ? DType::float64 : static_cast<DType>(type - kTypeCodes.begin());
  if (const auto nodata = entries.take("data ignore value")) {
    coding.nodata = parse_decimal(*nodata);
    if (!coding.nodata) return invalid("data ignore value", *nodata);
  }
  layout.bands.assign(layout.raster.bands, coding);
  TRY(read_per_band(entries, "data gain values", &Coding::scale, layout.bands));
  return read_per_band(entries, "data offset values", &Coding::offset, layout.bands);
}

Status read_map_info(Entries& entries, Layout& layout) {
  const auto text = [&](const std::string& key) {
    return std::string(entries.take(key).value_or(""));
  };
  const MapInfo map{text("map info"), text("projection info"), text("coordinate system string")};
  layout.raster.geotransform = map.geotransform();
  if (!map.map_info.empty() && !layout.raster.geotransform)
    return invalid("map info", map.map_info);
  layout.crs = [map] { return map.crs(); };

  const std::string size = text("pixel size");
  const auto items = split(size, ',');
  if (items.size() < 2) return {};
  const Unit unit = Unit::named(items.size() > 2 ? items[2].substr(items[2].find('=') + 1) : "");
  const auto metres = [&](std::string_view item) {
    return parse_number<double>(trim(item)).value_or(0) * unit.metres;
  };
  const Spacing spacing{metres(items[0]), metres(items[1])};
  if (unit.is_known && spacing.x > 0 && spacing.y > 0 && std::isfinite(spacing.x + spacing.y))
    layout.raster.spacing = spacing;
  return {};
}

/// Entries by which the bytes of the file are not simply its samples.
Status refuse_framing(Entries& entries) {
  for (const std::string key : {"file compression", "major frame offsets", "minor frame offsets"}) {
    if (entries.take(key).value_or("").find_first_of("123456789") != std::string_view::npos) {
      return inapplicable(
          Code::not_representable,
          R"(Talus does not read ENVI files with "{}"; convert it with gdal_translate)", key);
    }
  }
  return {};
}

std::string format_map_info(const RasterInfo& info) {
  if (!info.geotransform) {
    return info.spacing ? entry_line("pixel size", fmt::format("{}, {}, units=Meters",
                                                               info.spacing->x, info.spacing->y))
                        : "";
  }
  const auto map = MapInfo::describing(info);
  if (!map) return {};  // the plan has warned of it
  return entry_line("map info", map->map_info) +
         (map->wkt.empty() ? "" : entry_line("coordinate system string", map->wkt));
}

}  // namespace

bool is_envi_header(std::string_view text) {
  return equals_any_case(trim(text).substr(0, 4), "ENVI");
}

Result<Layout> parse_envi_header(std::string_view text) {
  constexpr auto kMost = std::numeric_limits<std::uint32_t>::max();
  Entries entries(text);
  if (entries.is_cut()) return fail(Code::truncated, "the ENVI header ends within braces");
  Layout layout{.header = HeaderKind::envi};
  RasterInfo& raster = layout.raster;
  raster.width = TRY(integer(entries, "samples", 1, kMost));
  raster.height = TRY(integer(entries, "lines", 1, kMost));
  raster.bands = TRY(integer(entries, "bands", 1, std::numeric_limits<std::uint16_t>::max(), 1));
  raster.endian =
      TRY(integer(entries, "byte order", 0, 1, 0)) == 1 ? std::endian::big : std::endian::little;
  layout.offset = TRY(integer(entries, "header offset", 0, kMost, 0));
  TRY(refuse_framing(entries));
  TRY(read_codings(entries, layout));
  TRY(read_map_info(entries, layout));

  const std::string order = to_lower(entries.take("interleave").value_or("bsq"));
  const auto interleave = from_name<Interleave>(kInterleaveNames, order);
  if (!interleave) return invalid("interleave", order);
  layout.pack(*interleave);
  entries.take("file type");
  raster.native = entries.rest();
  raster.metadata = entries.items(raster.bands);
  return layout;
}

std::string format_envi_header(const OtherEntries& others, const RasterInfo& info) {
  std::string text = fmt::format(
      "ENVI\nsamples = {}\nlines = {}\nbands = {}\nheader offset = 0\nfile type = ENVI Standard\n"
      "data type = {}\ninterleave = {}\nbyte order = {}\n",
      info.width, info.height, info.bands, kTypeCodes[static_cast<int>(info.coding.dtype)],
      info.bands == 1 ? "bsq" : "bip", info.endian == std::endian::big ? 1 : 0);
  text += fmt::format("data gain values = {{{}}}\ndata offset values = {{{}}}\n",
                      fmt::join(std::vector(info.bands, info.coding.scale), ", "),
                      fmt::join(std::vector(info.bands, info.coding.offset), ", "));
  if (info.coding.nodata) text += fmt::format("data ignore value = {}\n", *info.coding.nodata);
  text += format_map_info(info);
  for (const auto& [key, line] : others) text += line;
  return text;
}

}  // namespace talus::raw
