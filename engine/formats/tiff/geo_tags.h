// GeoTIFF's tags. They are carried through as they are, and read only as far as a grid needs.
#pragma once

#include "formats/tiff/file.h"
#include "raster/raster.h"

namespace talus::tiff {

struct GeoTags {
  std::vector<double> pixel_scale;
  std::vector<double> tiepoints;  ///< six numbers each: column, row, 0, x, y, z
  std::vector<double> matrix;
  std::vector<std::uint16_t> keys;
  std::vector<double> key_numbers;
  std::string key_texts;

  static GeoTags read(const File& file);

  /// Tags for a raster that has none of its own. One with only a spacing gets a local grid.
  static GeoTags describing(const RasterInfo& info);

  void write(File& file) const;

  [[nodiscard]] std::optional<Georeference> georeference() const;

  /// The same coordinate system, for a raster that was cut or flipped from the one these describe.
  [[nodiscard]] GeoTags moved_to(const RasterInfo& info) const;
};

}  // namespace talus::tiff
