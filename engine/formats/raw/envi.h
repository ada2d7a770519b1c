// The ENVI header: a text file that says how to read the raw samples beside it.
#pragma once

#include <map>

#include "formats/raw/header.h"

namespace talus::raw {

/// The entries that mean nothing to Talus, as lines of a header, by their keys.
using OtherEntries = std::map<std::string, std::string>;

/// Of the items of metadata that they are too.
inline constexpr std::string_view kEnviDomain = "ENVI";

/// Other programs write files named ".hdr" too.
bool is_envi_header(std::string_view text);

/// Leaves the OtherEntries in the raster's `native`.
Result<Layout> parse_envi_header(std::string_view text);

/// The type must not be int8, which ENVI lacks.
std::string format_envi_header(const OtherEntries& others, const RasterInfo& info);

}  // namespace talus::raw
