// Formats that people hold terrain in, and that Talus knows of but has no reader of its own for.
#pragma once

#include <optional>
#include <string>

#include "core/source.h"

namespace talus {

struct ForeignFormat {
  std::string_view what;
  std::string_view signature;  ///< empty if only the name tells
  std::string_view ending;     ///< empty if only the signature does
  /// Of GDAL, if Talus reads it through that. None of these drivers asks a server.
  const char* driver = nullptr;
  bool is_always_raster = true;                         ///< so one that does not open is damaged
  std::string_view command = "gdal_translate {0} {1}";  ///< that converts it
};

/// Null if the file is none of them.
const ForeignFormat* find_foreign(const Source& source, std::string_view name);

/// Such as "a GRIB file, which Talus does not read; convert it with ...". Nothing for any other.
std::optional<std::string> describe_foreign(const Source& source, std::string_view name);

/// Whether files with such a name tend to hold terrain, or archives of it.
bool name_suggests_terrain(std::string_view name);

}  // namespace talus
