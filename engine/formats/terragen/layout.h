// What Terragen's reader and writer share.
#pragma once

#include "formats/format.h"

namespace talus::terragen {

inline constexpr std::string_view kSignature = "TERRAGENTERRAIN ";
inline constexpr std::string_view kEndMarker = "EOF ";

/// An elevation of this much is one HeightScale above BaseHeight.
inline constexpr double kElevationUnit = 65536;

/// The optional chunks, which a conversion from Terragen to Terragen keeps.
struct Settings {
  bool has_points = false;                    ///< XPTS and YPTS
  std::optional<std::array<float, 3>> scale;  ///< SCAL, in metres for each unit
  std::optional<float> planet_radius;         ///< CRAD
  std::optional<std::uint32_t> curve_mode;    ///< CRVM

  [[nodiscard]] Spacing spacing() const {
    return scale ? Spacing{(*scale)[0], (*scale)[1]} : Spacing{kDefaultSpacing, kDefaultSpacing};
  }
  [[nodiscard]] double metres_up() const { return scale ? (*scale)[2] : kDefaultSpacing; }

  [[nodiscard]] Coding coding(double height_scale, double base_height) const {
    return {DType::int16, height_scale / kElevationUnit * metres_up(), base_height * metres_up()};
  }
};

/// Chunks start at multiples of four bytes.
inline std::size_t padding_after(const RasterInfo& info) { return info.total_bytes() % 4; }

Result<RasterTarget> raster_target(const RasterRequest& request);

}  // namespace talus::terragen
