// What a pyramid states about its tiles: in its metadata, or in the tiles.json of its folder.
#pragma once

#include <map>
#include <mutex>

#include "core/context.h"
#include "core/value.h"
#include "dataset/address.h"
#include "formats/archives/container.h"

namespace talus {

constexpr std::string_view maplibre_name_of(PngEncoding encoding) {
  return encoding == PngEncoding::terrarium ? "terrarium" : "mapbox";
}

PyramidFacts facts_from(const Value& description);

/// --input-encoding wins.
ReadOptions with_stated_encoding(ReadOptions options, std::optional<PngEncoding> stated);

/// Reads the description of each folder once. Threads may use it at the same time.
class PyramidCatalogue {
 public:
  explicit PyramidCatalogue(const Cancellation& cancellation) : cancellation_(cancellation) {}

  /// Empty if the file is no tile of a pyramid. Fails if its description is damaged.
  Result<PyramidFacts> facts_for(const Address& tile);

 private:
  const Cancellation& cancellation_;
  std::mutex mutex_;
  std::map<std::string, Result<PyramidFacts>> by_folder_;
};

/// What comes before "z/x/y.EXT", with its slash.
std::string pyramid_folder_of(std::string_view tile_path);

}  // namespace talus
