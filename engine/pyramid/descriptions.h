// The files beside a folder of tiles that tell a web map what it holds.
#pragma once

#include "formats/tile_stores/tile_store.h"

namespace talus {

struct Description {
  std::string_view name;
  std::string text;
};

inline constexpr std::string_view kTileJsonName = "tiles.json";

inline constexpr std::string_view kLayerJsonName = "layer.json";
inline constexpr std::string_view kPageName = "index.html";

/// The TileJSON comes last, as the sign that the folder is complete. `address` is that of the
/// folder, if it is known.
std::vector<Description> describe_tiles(const TileSet& set, MeshKind kind,
                                        std::string_view address = "");

/// Shows a mesh.
Description globe_page(std::string_view name);

/// Shows any pyramid of `talus serve`, and needs nothing from elsewhere. It offers the 3D page if
/// the browser can reach that one's library.
Description relief_page(std::string_view name, bool is_mesh);

/// Maps show an attribution as HTML. This changes only what would be taken for markup.
std::string as_inert_html(std::string_view text);

}  // namespace talus
