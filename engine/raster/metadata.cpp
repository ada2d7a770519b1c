#include "raster/metadata.h"

#include <fmt/ranges.h>

#include "core/text.h"

namespace talus {

bool MetadataItem::is_incidental() const {
  constexpr auto kNames = std::to_array<std::string_view>({"TIFFTAG_SOFTWARE",
                                                           "TIFFTAG_DATETIME",
                                                           "TIFFTAG_HOSTCOMPUTER",
                                                           "OVR_RESAMPLING_ALG",
                                                           "DataType",
                                                           "RepresentationType",
                                                           "PyramidResamplingType",
                                                           "SourceBandIndex",
                                                           "BandName",
                                                           "LAYER_TYPE",
                                                           "IDENTIFIER",
                                                           "ZOOM_LEVEL",
                                                           "NETCDF_VARNAME",
                                                           "NC_GLOBAL#Conventions",
                                                           "NC_GLOBAL#GDAL",
                                                           "NC_GLOBAL#history",
                                                           "Software",
                                                           "date:create",
                                                           "date:modify",
                                                           "date:timestamp"});
  const auto is_numbered = [&](std::string_view start) {
    return value.starts_with(start) && parse_number<int>(value.substr(start.size())).has_value();
  };
  return is_statistic() || role == "colorinterp" || domain == "IMAGE_STRUCTURE" ||
         std::ranges::count(kNames, name) > 0 || is_numbered("GDAL Band Number ") ||
         (role == kDescription && (is_numbered("Band ") || is_numbered("Layer_")));
}

void set_item(MetadataItems& items, MetadataItem item) {
  if (item.value.empty() && item.role != MetadataItem::kOpaque) return;
  const auto same = std::ranges::find_if(items, [&](const MetadataItem& other) {
    return other.name == item.name && other.band == item.band && other.role == item.role &&
           other.domain == item.domain;
  });
  (same != items.end() ? *same : items.emplace_back()) = std::move(item);
}

MetadataItems items_of_band(MetadataItems items, std::uint32_t band) {
  std::erase_if(items, [&](const MetadataItem& item) {
    return item.band != 0 && (item.band != band || item.role == "colorinterp");
  });
  for (MetadataItem& item : items) item.band = std::min(item.band, 1U);
  return items;
}

std::string list_of_names(const MetadataItems& items) {
  constexpr std::size_t kMostNamed = 12;
  std::vector<std::string> names;
  for (const MetadataItem& item : items) {
    if (item.is_incidental()) continue;
    const std::string name =
        item.role == MetadataItem::kDescription ? "the name" : printable(item.name);
    names.push_back(item.band == 0 ? name : fmt::format("{} of band {}", name, item.band));
  }
  if (const std::size_t count = names.size(); count > kMostNamed) {
    names.resize(kMostNamed);
    names.push_back(fmt::format("and {} more", count - kMostNamed));
  }
  return fmt::to_string(fmt::join(names, ", "));
}

}  // namespace talus
