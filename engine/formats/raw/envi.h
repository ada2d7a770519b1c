// The ENVI header: a text file that says how to read the raw samples beside it.
#pragma once

#include "raster/raster.h"

namespace talus::raw {

/// By pixel, by line, or one band after another.
enum class Interleave : std::uint8_t { bip, bil, bsq };

struct Layout {
  RasterInfo raster;
  std::uint64_t offset = 0;
  Interleave interleave = Interleave::bip;
  /// Not empty if the header is sound, but the samples cannot be converted.
  std::string obstacle;
};

/// Other programs write files named ".hdr" too.
bool is_envi_header(std::string_view text);

Result<Layout> parse_envi_header(std::string_view text);

/// The type must not be int8, which ENVI lacks.
std::string format_envi_header(const RasterInfo& info);

}  // namespace talus::raw
