// NAME.spatial.json: the export of the level editor, which maps are made from.
#pragma once

#include "formats/map/model.h"

namespace talus::map {

inline constexpr std::string_view kSpatialExtension = ".spatial.json";
inline constexpr std::string_view kFilteredSuffix = "_filtered.spatial.json";

/// Each object of the level is in one of the two.
struct Level {
  Map map;
  Fields rest;  ///< the root of the file, without the objects that the map holds
};

Result<Level> read_level(const Input& input);
Status write_rest(const Level& level, Sink& sink);

}  // namespace talus::map
