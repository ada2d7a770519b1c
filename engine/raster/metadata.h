// What a raster says of itself besides its heights and its place, in GDAL's terms.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

namespace talus {

struct MetadataItem {
  /// The role of a band's name.
  static constexpr std::string_view kDescription = "description";
  /// The role of what Talus only knows to be there, such as a table of classes. Its value is a hash
  /// of it, or empty if it lies in the file itself and has not been read.
  static constexpr std::string_view kOpaque = "opaque";

  /// The name of the opaque item that is the year for which the coordinates hold.
  static constexpr std::string_view kEpoch = "the epoch of the coordinates";

  std::uint32_t band = 0;  ///< from 1. 0 for the whole raster.
  std::string name;
  std::string value;
  std::string role;
  std::string domain;

  static MetadataItem band_name(std::uint32_t band, std::string name) {
    return {band, "DESCRIPTION", std::move(name), std::string(kDescription)};
  }
  static MetadataItem opaque(std::uint32_t band, std::string name, std::string hash = "") {
    return {band, std::move(name), std::move(hash), std::string(kOpaque)};
  }

  [[nodiscard]] bool is_unread() const { return role == kOpaque && value.empty(); }
  [[nodiscard]] bool is_statistic() const { return name.starts_with("STATISTICS_"); }
  /// It is about how a file was stored, or can be worked out again, so nobody misses it.
  [[nodiscard]] bool is_incidental() const;

  // NOLINTNEXTLINE(modernize-use-nullptr): it mistakes the 0 that <=> compares with
  friend auto operator<=>(const MetadataItem&, const MetadataItem&) = default;
};

using MetadataItems = std::vector<MetadataItem>;

/// Takes the place of an item of the same name. One without a value is left out.
void set_item(MetadataItems& items, MetadataItem item);

/// The items of the raster that is only this band, from 1.
MetadataItems items_of_band(MetadataItems items, std::uint32_t band);

/// Such as "LICENCE, the name of band 2". Empty if all are incidental.
std::string list_of_names(const MetadataItems& items);

}  // namespace talus
