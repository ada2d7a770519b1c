// The table of formats, and finding the one that a file or an option means.
#pragma once

#include "formats/format.h"

namespace talus {

// Each is defined in the file or the folder of its name.
// NOLINTBEGIN(readability-redundant-declaration): a layer is compiled as one file, in any order
// clang-format off
namespace asc { Format format(); }
namespace csv { Format format(); }
namespace dted { Format format(); }
namespace exr { Format format(); }
namespace gdal { Format format(); }
namespace glb { Format format(); }
namespace hgt { Format format(); }
namespace jpeg { Format format(); }
namespace jpgis { Format format(); }
namespace jtf { Format format(); }
namespace juf { Format format(); }
namespace map { Format format(); Format level_format(); Format json_format(); }
namespace mesh { Format format(); }
namespace mti { Format format(); }
namespace png { Format format(); }
namespace raw { Format format(); }
namespace relief { Format format(); }
namespace terragen { Format format(); }
namespace tiff { Format format(); Format cog_format(); }
namespace wav { Format format(); }
namespace webp { Format format(); }
namespace xyz { Format format(); }
// clang-format on
// NOLINTEND(readability-redundant-declaration)

const std::vector<Format>& all_formats();

/// Null if no format has this name.
const Format* find_format(std::string_view name);

/// None at all if no format has this name.
Abilities abilities_of(std::string_view name);

/// The format that writes files with this name's extension, or null.
const Format* format_for_output(std::string_view file_name);

/// The first format that has this name's extension, or null.
const Format* format_using_extension(std::string_view name);

/// The format that a file with this name's extension must have, or null.
const Format* promised_format(std::string_view name);

/// The path without its extension, and without a ".gz" after that.
std::string_view without_extension(std::string_view path);

/// Goes by content first, then by extension. Null if neither says anything.
const Format* detect_format(const Input& input);

/// Reads the header, once it is clear that the file is not a stand-in for the real one.
Opened open_document(const Format& format, const Input& input);

}  // namespace talus
