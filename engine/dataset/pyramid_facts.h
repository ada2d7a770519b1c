// What a pyramid states about its tiles: in its metadata, or in the tiles.json of its folder.
#pragma once

#include <map>
#include <mutex>

#include "core/context.h"
#include "dataset/address.h"
#include "formats/archives/container.h"

namespace talus {

/// --input-encoding wins.
ReadOptions with_stated_encoding(ReadOptions options, std::optional<PngEncoding> stated);

/// In a PMTiles or MBTiles file, which describes its tiles itself.
bool is_in_tile_store(const Address& address);

/// Reads the description of each folder once. Threads may use it at the same time.
class PyramidCatalogue {
 public:
  explicit PyramidCatalogue(const Context& context, bool decodes_colours = true)
      : context_(context), decodes_colours_(decodes_colours) {}

  /// Empty if the file is no tile of a pyramid. Fails if its description is damaged.
  Result<PyramidFacts> facts_for(const Address& tile);

 private:
  Result<PyramidFacts> stated_for(const Address& tile);

  const Context& context_;
  bool decodes_colours_;
  std::mutex mutex_;
  std::map<std::string, Result<PyramidFacts>> by_folder_;
};

/// What comes before "z/x/y.EXT", with its slash.
std::string pyramid_folder_of(std::string_view tile_path);

}  // namespace talus
