// GDAL escapes a value, and then once more as it writes the XML. Other writers do so once, and not
// all of what they write is well-formed, so the items are picked out of the text.
#include "formats/tiff/gdal_items.h"

#include <cmath>

#include "core/text.h"

namespace talus::tiff {
namespace {

constexpr std::array<std::pair<std::string_view, char>, 5> kEntities{
    {{"&amp;", '&'}, {"&lt;", '<'}, {"&gt;", '>'}, {"&quot;", '"'}, {"&apos;", '\''}}};

std::string unescaped(std::string_view text) {
  std::string plain;
  while (!text.empty()) {
    const auto* entity = std::ranges::find_if(
        kEntities, [&](const auto& one) { return text.starts_with(one.first); });
    plain += entity != kEntities.end() ? entity->second : text[0];
    text.remove_prefix(entity != kEntities.end() ? entity->first.size() : 1);
  }
  return plain;
}

std::string escaped(std::string_view plain) {
  std::string text;
  for (const char letter : plain) {
    const auto* entity =
        std::ranges::find(kEntities, letter, [](const auto& one) { return one.second; });
    text +=
        entity != kEntities.end() && letter != '\'' ? entity->first : std::string_view(&letter, 1);
  }
  return text;
}

std::string_view between(std::string_view text, std::string_view opening,
                         std::string_view closing) {
  const auto start = text.find(opening);
  if (start == std::string_view::npos) return {};
  text.remove_prefix(start + opening.size());
  return text.substr(0, text.find(closing));
}

MetadataItem parse_item(std::string_view text) {
  const std::string_view tag = text.substr(0, text.find('>'));
  const auto attribute = [&](std::string_view name) {
    return unescaped(between(tag, fmt::format(" {}=\"", name), "\""));
  };
  const auto sample = parse_number<std::uint16_t>(attribute("sample"));
  return {sample ? *sample + 1U : 0, attribute("name"),
          unescaped(unescaped(between(text, ">", "</Item>"))), to_lower(attribute("role")),
          attribute("domain")};
}

std::string format_item(const MetadataItem& item) {
  std::string text = fmt::format("  <Item name=\"{}\"", escaped(item.name));
  if (item.band != 0) text += fmt::format(" sample=\"{}\"", item.band - 1);
  if (!item.role.empty()) text += fmt::format(" role=\"{}\"", escaped(item.role));
  if (!item.domain.empty()) text += fmt::format(" domain=\"{}\"", escaped(item.domain));
  return text + fmt::format(">{}</Item>\n", escaped(escaped(item.value)));
}

}  // namespace

void read_gdal_items(std::string_view xml, RasterInfo& info, std::span<Coding> bands,
                     Findings& findings) {
  constexpr std::string_view kEnd = "</Item>";
  for (auto end = xml.find(kEnd); end != std::string_view::npos; end = xml.find(kEnd)) {
    const std::string_view text = xml.substr(0, end + kEnd.size());
    xml.remove_prefix(text.size());
    if (text.find("<Item") == std::string_view::npos) continue;
    MetadataItem item = parse_item(text.substr(text.rfind("<Item")));
    if (item.role == "unittype") {
      if (item.band == 1) info.unit = Unit::named(trim(item.value));
    } else if (item.role == "scale" || item.role == "offset") {
      if (item.band == 0 || item.band > bands.size()) continue;
      Coding& band = bands[item.band - 1];
      if (const double number = parse_decimal(trim(item.value)).value_or(NAN);
          std::isfinite(number)) {
        (item.role == "scale" ? band.scale : band.offset) = number;
      } else {
        findings.warn(fail(Code::inconsistent_field,
                           R"(the {} "{}" of band {} is no number, and is ignored)", item.role,
                           printable(item.value.substr(0, 60)), item.band));
      }
    } else if (!item.value.empty() && (item.band != 0 || item.name != "AREA_OR_POINT")) {
      info.metadata.push_back(std::move(item));
    }
  }
}

std::string gdal_items_for(const RasterInfo& info, const MetadataItems& items) {
  std::string text;
  for (const MetadataItem& item : items) text += format_item(item);
  const Coding coding = info.coding_in_unit();
  for (std::uint32_t band = 1; band <= info.value_bands(); ++band) {
    const auto add = [&](const std::string& role, const auto& value) {
      text += format_item({band, to_upper(role), fmt::format("{}", value), role});
    };
    if (coding.is_scaled()) {
      add("offset", coding.offset);
      add("scale", coding.scale);
    }
    if (!info.unit.name.empty()) add("unittype", info.unit.name);
  }
  return text.empty() ? text : fmt::format("<GDALMetadata>\n{}</GDALMetadata>\n", text);
}

}  // namespace talus::tiff
