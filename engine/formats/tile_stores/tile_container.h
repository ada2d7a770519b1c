// What the tile stores share as containers.
#pragma once

#include "core/value.h"
#include "formats/archives/container.h"
#include "geo/tile_id.h"

namespace talus {

constexpr std::string_view maplibre_name_of(PngEncoding encoding) {
  return encoding == PngEncoding::terrarium ? "terrarium" : "mapbox";
}

PyramidFacts facts_from(const Value& description);

class TileContainer : public Container {
 public:
  /// A tile has no sidecars.
  [[nodiscard]] std::optional<std::size_t> find(std::string_view /*stem*/,
                                                std::string_view /*extension*/) const final {
    return std::nullopt;
  }
  [[nodiscard]] PyramidFacts facts() const final { return facts_; }
  /// Its metadata, by the names that TileJSON has.
  [[nodiscard]] const Value& description() const { return description_; }
  [[nodiscard]] virtual std::optional<std::size_t> index_of(Xyz tile) const = 0;

 protected:
  void describe(Fields description);

 private:
  Value description_;
  PyramidFacts facts_;
};

/// The extension of tiles in the format that a store's metadata names.
std::string_view tile_extension(std::string_view format);
inline std::string tile_path(Xyz tile, std::string_view extension) {
  return fmt::format("{}/{}/{}{}", tile.zoom, tile.x, tile.y, extension);
}

/// A stream of bytes that are in memory, and that may be gzipped.
std::unique_ptr<MemberStream> stream_of(Buffer bytes, bool is_gzipped);

// Both check the whole structure. The members are named "z/x/y.EXT".
namespace mbtiles {
inline constexpr std::string_view kSignature = "SQLite format 3";
Result<std::shared_ptr<const Container>> read(const Source& file, std::shared_ptr<const Source> log,
                                              Findings& findings);
}  // namespace mbtiles
namespace pmtiles {
Result<std::shared_ptr<const Container>> read(const Source& file, Findings& findings);
}

}  // namespace talus
