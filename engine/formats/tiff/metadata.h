// The tags that say what a TIFF's samples mean, and those that a TIFF-to-TIFF conversion keeps.
#pragma once

#include <map>

#include "formats/tiff/geo_tags.h"

namespace talus::tiff {

inline constexpr std::string_view kColourTable = "the colour table";
inline constexpr std::string_view kTiepoints = "the tiepoints";

struct Metadata {
  GeoTags geo;
  Crs crs;                                     ///< that `geo` names
  std::map<std::uint32_t, std::string> texts;  ///< by tag
  std::optional<std::array<float, 2>> resolution;
  std::uint16_t resolution_unit = RESUNIT_INCH;
  std::endian endian = std::endian::little;

  bool has_overviews = false;
  std::vector<std::uint32_t> unknown_tags;
  std::string unread_nodata;  ///< the text of that tag, if it is no number

  // These hold only while the samples stay as they are.
  std::uint32_t bands = 1;
  Coding coding;  ///< of the first band
  std::string gdal_xml;
  std::uint16_t photometric = PHOTOMETRIC_MINISBLACK;
  std::vector<std::uint16_t> extra_samples;
  std::array<std::vector<std::uint16_t>, 3> colour_map;

  static Metadata read(const File& file);

  /// All but those of `gdal_xml`.
  [[nodiscard]] MetadataItems items() const;

  /// What to write for a raster: its source's, as far as that still holds.
  static Metadata describing(const RasterInfo& info);

  void write(File& file) const;
  /// The part that an overview repeats.
  void write_meaning_of_samples(File& file) const;

  [[nodiscard]] bool has_alpha() const {
    return !extra_samples.empty() && extra_samples.back() != EXTRASAMPLE_UNSPECIFIED;
  }
};

}  // namespace talus::tiff
