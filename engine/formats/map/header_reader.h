// Everything in a map before its chunks.
#pragma once

#include "formats/map/model.h"

namespace talus::map {

struct IndexEntry {
  ChunkId id{};
  std::uint32_t offset = 0;
  std::uint32_t length = 0;
};

struct Directory {
  Header header;
  std::vector<IndexEntry> index;
  std::uint64_t end = 0;  ///< of the last chunk
};

/// Map has no magic number, so this goes by whether the first fields make sense together.
bool has_plausible_header(const Source& source);

/// Also checks that the chunks lie within the file and do not overlap.
Result<Directory> read_directory(const Input& input);

}  // namespace talus::map
