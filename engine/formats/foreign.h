// Formats that people hold terrain in, and that Talus knows of but does not read.
#pragma once

#include "bytes/source.h"

namespace talus {

/// Such as "a netCDF file, which Talus does not read; convert it with ...". Nothing for any other.
std::optional<std::string> describe_foreign(const Source& source, std::string_view name);

/// Whether files with such a name tend to hold terrain, or archives of it.
bool name_suggests_terrain(std::string_view name);

}  // namespace talus
