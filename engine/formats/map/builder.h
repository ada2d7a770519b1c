// Builds a map's palettes and chunks from loose objects.
#pragma once

#include <map>

#include "formats/map/model.h"

namespace talus::map {

class Builder {
 public:
  /// What the builder and its map take for each object.
  static constexpr std::uint64_t kObjectMemory = 160;

  Status add(std::string_view type, const Doubles& position, const Doubles& rotation,
             const Doubles& scale);

  Result<Map> build(double chunk_size, std::string_view map_type) &&;

 private:
  struct Placed {
    Doubles position;
    StoredObject stored;
  };

  Header header_;
  std::map<std::string, std::uint16_t, std::less<>> type_ids_;
  std::vector<Placed> objects_;
};

}  // namespace talus::map
