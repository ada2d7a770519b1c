#include "formats/tiff/gdal_items.h"

#include <cmath>

#include "core/text.h"
#include "core/xml.h"

namespace talus::tiff {
namespace {

/// Items are copied as text, so that what Talus does not understand stays as it is.
struct Item {
  std::string_view text;

  [[nodiscard]] std::string_view between(std::string_view opening, char closing) const {
    const auto start = text.find(opening);
    if (start == std::string_view::npos) return {};
    const std::string_view rest = text.substr(start + opening.size());
    return rest.substr(0, rest.find(closing));
  }
  [[nodiscard]] std::string_view name() const { return between("name=\"", '"'); }
  [[nodiscard]] std::string role() const { return to_lower(between("role=\"", '"')); }
  [[nodiscard]] std::string_view value() const { return trim(between(">", '<')); }
  [[nodiscard]] std::optional<std::size_t> band() const {
    return parse_number<std::size_t>(between("sample=\"", '"'));
  }
};

std::vector<Item> items_of(std::string_view xml) {
  constexpr std::string_view kEnd = "</Item>";
  std::vector<Item> items;
  for (auto start = xml.find("<Item"); start != std::string_view::npos;
       start = xml.find("<Item", start)) {
    const auto end = xml.find(kEnd, start);
    if (end == std::string_view::npos) break;
    items.push_back({xml.substr(start, end + kEnd.size() - start)});
    start = end;
  }
  return items;
}

}  // namespace

void read_band_scales(std::string_view xml, std::span<Coding> bands) {
  for (const Item& item : items_of(xml)) {
    const std::size_t band = item.band().value_or(bands.size());
    const auto value = parse_decimal(item.value());
    if (band >= bands.size() || !value || !std::isfinite(*value)) continue;
    if (item.role() == "scale") bands[band].scale = *value;
    if (item.role() == "offset") bands[band].offset = *value;
  }
}

Unit unit_of_items(std::string_view xml) {
  for (const Item& item : items_of(xml)) {
    if (item.band() == 0 && item.role() == "unittype") return Unit::named(item.value());
  }
  return {};
}

std::string gdal_items_for(const RasterInfo& info, std::string_view old_xml,
                           bool has_same_samples) {
  std::string items;
  for (const Item& item : items_of(old_xml)) {
    const bool is_rewritten =
        item.role() == "scale" || item.role() == "offset" || item.role() == "unittype";
    const bool is_stale =
        item.band() &&
        (!has_same_samples || (!info.is_in_place() && item.name().starts_with("STATISTICS_")));
    if (!is_rewritten && !is_stale) items += fmt::format("  {}\n", item.text);
  }
  const Coding coding = info.coding_in_unit();
  for (std::uint32_t band = 0; band < info.value_bands(); ++band) {
    const auto add = [&](std::string_view role, const auto& value) {
      items += fmt::format("  <Item name=\"{}\" sample=\"{}\" role=\"{}\">{}</Item>\n",
                           to_upper(role), band, role, value);
    };
    if (coding.is_scaled()) {
      add("offset", coding.offset);
      add("scale", coding.scale);
    }
    if (!info.unit.name.empty()) add("unittype", xml_text(info.unit.name));
  }
  return items.empty() ? items : fmt::format("<GDALMetadata>\n{}</GDALMetadata>\n", items);
}

}  // namespace talus::tiff
