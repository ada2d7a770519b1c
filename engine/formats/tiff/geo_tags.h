// The GeoTIFF tags that place a raster.
#pragma once

#include "formats/tiff/geo_keys.h"
#include "raster/raster.h"

namespace talus::tiff {

struct GeoTags {
  static constexpr std::array<std::uint32_t, 3> kTags{33550, 33922, 34264};

  std::vector<double> pixel_scale;
  std::vector<double> tiepoints;  ///< six numbers each: column, row, sample, x, y, z
  std::vector<double> matrix;
  GeoKeys keys;

  static GeoTags read(const File& file);
  void write(File& file) const;

  [[nodiscard]] std::optional<Affine> geotransform() const;

  /// Makes the tags place `info`, which may be cut or flipped from the raster that they were read
  /// with. A raster that has only a spacing gets a local grid.
  void move_to(const RasterInfo& info);

  /// The scale and offset in the tags' Z, if they have any.
  [[nodiscard]] std::optional<Coding> heights() const;
  void set_heights(const Coding& coding);

  /// Whether GDAL takes `heights` for those of a raster of one band.
  [[nodiscard]] bool has_vertical_crs() const {
    return keys.minor_revision > 0 &&
           keys.value(Key::vertical_crs) + keys.value(Key::vertical_unit) != 0;
  }
};

}  // namespace talus::tiff
