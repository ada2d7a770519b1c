// GDAL's virtual raster: a grid, and the windows of other files that make it up.
#pragma once

#include <deque>
#include <set>

#include "core/source.h"
#include "geo/affine.h"
#include "raster/metadata.h"
#include "talus/options.h"
#include "talus/samples.h"

namespace talus::vrt {

/// In samples, which need not be whole.
struct Area {
  double left = 0;
  double top = 0;
  double width = 0;
  double height = 0;

  friend bool operator==(const Area&, const Area&) = default;
};

/// What becomes of a stored sample on its way into a band.
struct Mapping {
  std::optional<double> nodata;
  double scale = 1;
  double offset = 0;

  [[nodiscard]] bool is_scaled() const { return scale != 1 || offset != 0; }
};

struct Placement {
  std::string name;
  bool is_relative = false;
  std::uint32_t band = 1;
  Size size;  ///< 0 if it is not stated
  std::optional<Area> from;
  std::optional<Area> to;
  Mapping mapping;
  std::uint32_t alpha_band = 0;  ///< the band of the source that the VRT takes for its alpha, or 0
};

struct Band {
  Coding coding;
  std::string unit;
  std::deque<Placement> sources;  ///< each lies over those before it
};

struct Document {
  Size size;
  std::optional<Affine> geotransform;
  std::string crs;
  std::vector<Band> bands;  ///< without an alpha band
  MetadataItems metadata;
  std::string vertical;  ///< the vertical system, if `crs` cannot name it
  /// What it says that Talus does not follow.
  std::set<std::string> doubts;
};

/// The item of metadata that holds `Document::vertical`.
inline constexpr std::string_view kVerticalItem = "TALUS_VERTICAL_SYSTEM";

/// Kinds of VRT that compute their samples are refused by name.
Result<Document> parse(const Source& source, std::uint64_t most_bytes);

inline constexpr std::array<std::string_view, 8> kTypeNames{
    "Byte", "Int8", "UInt16", "Int16", "UInt32", "Int32", "Float32", "Float64"};

}  // namespace talus::vrt
