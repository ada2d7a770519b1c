// A file that holds a whole pyramid, while it is written.
#pragma once

#include "core/context.h"
#include "core/sink.h"
#include "geo/tile_id.h"
#include "store/output_area.h"

namespace talus {

/// What describes a pyramid.
struct TileSet {
  std::string name;
  std::string attribution;  ///< as HTML
  std::string_view format;  ///< Talus's name for it
  std::string_view media_type;
  std::string_view extension;
  std::string_view encoding;  ///< of colours, as MapLibre names it. Empty for other tiles.
  std::uint32_t tile_size = 0;
  std::uint32_t min_zoom = 0;
  std::uint32_t max_zoom = 0;
  Bounds bounds;
  /// In a sparse pyramid, the deepest zoom that has tiles wherever there is data.
  std::optional<std::uint32_t> complete_zoom;

  std::array<double, 2> centre{};
  std::uint32_t centre_zoom = 0;  ///< at which about one tile shows it all

  [[nodiscard]] bool is_png() const { return media_type == "image/png"; }
  [[nodiscard]] bool is_webp() const { return media_type == "image/webp"; }
  /// Unlike `bounds`, the area may cross the antimeridian.
  void look_at(const Bounds& area) {
    centre = {std::remainder((area.west + area.east) / 2, 360), (area.south + area.north) / 2};
    const double zoom = std::log2(360 / std::max(area.east - area.west, area.north - area.south));
    centre_zoom = static_cast<std::uint32_t>(
        std::clamp<double>(zoom, min_zoom, std::max(min_zoom, max_zoom)));
  }
};

class TileStore : Pinned {
 public:
  virtual ~TileStore() = default;

  /// The tiles of each zoom must come in the order of the Hilbert curve. The bytes must last until
  /// the errand is done.
  virtual Result<Errand> add(Xyz tile, Bytes bytes) = 0;
  virtual Status finish(const TileSet& set, Sink& sink) = 0;
};

namespace pmtiles {
/// `scratch` must outlive the result.
std::unique_ptr<TileStore> make_store(Scratch& scratch);
}  // namespace pmtiles

namespace mbtiles {
/// The database is built in a temporary file of the area.
Result<std::unique_ptr<TileStore>> make_store(OutputArea& area, const Context& context);
}  // namespace mbtiles

}  // namespace talus
