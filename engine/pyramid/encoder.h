// Turns a tile's samples into its file.
#pragma once

#include "formats/format.h"
#include "pyramid/tile_grid.h"
#include "pyramid/tiler.h"
#include "surface/canvas.h"

namespace talus {

struct TileFormat {
  const Format* format = nullptr;
  WriteOptions options;
  std::string_view extension;

  /// Fills in the defaults for tiles, and fails for options that make no sense for them.
  static Result<TileFormat> choose(const TilesJob& job);
  [[nodiscard]] bool has_colours() const { return options.encoding != PngEncoding::grey; }

  [[nodiscard]] bool is_mesh() const { return format->abilities.is_mesh; }

  Status encode(const Tiling& tiling, Xyz tile, const Canvas& canvas, Allowance& memory,
                Findings& findings, std::vector<std::byte>& out) const;
};

}  // namespace talus
