// NAME.strings.json: binary maps spelled in a 16-letter alphabet, among a game's own strings.
#pragma once

#include "formats/map/model.h"

namespace talus::map {

inline constexpr std::string_view kStringsExtension = ".strings.json";

struct Wrapped {
  std::string prefix = "A";  ///< of its keys
  std::vector<std::byte> bytes;
  std::string next_key;  ///< the first key that the file lacks
};

struct Strings {
  std::vector<Wrapped> maps;
  Fields other_keys;
};

/// Whether the text has a long run of the alphabet.
bool mentions_wrapped_map(std::string_view text);

Result<Strings> unwrap(const Value& root);

Status write_strings(const Strings& strings, Sink& sink);

}  // namespace talus::map
