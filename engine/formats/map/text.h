// A map's objects as JSON and as CSV.
#pragma once

#include "formats/map/model.h"

namespace talus::map {

Status write_json(const Map& map, Sink& sink);
Status write_csv(const Map& map, Sink& sink);

/// Reads what `write_json` writes. Other JSON is inapplicable.
Result<Map> read_json(const Input& input);

/// A JSON file as UTF-8, however it was saved.
Result<std::string> read_json_text(const Input& input);

}  // namespace talus::map
