// What a pyramid's tiles are: samples, colours or meshes. All that depends on that is asked here.
#pragma once

#include "pyramid/descriptions.h"
#include "pyramid/tile_tree.h"
#include "pyramid/tiler.h"
#include "surface/datums.h"

namespace talus {

class TileEncoder : Pinned {
 public:
  /// Fills in the defaults for tiles, and fails for options that make no sense for them.
  static Result<std::unique_ptr<TileEncoder>> choose(const TilesJob& job, bool is_one_file);
  virtual ~TileEncoder() = default;

  [[nodiscard]] virtual Result<DatumRequest> datum(const TilesJob& job) const {
    return DatumRequest::of(job.surface.vertical, "");
  }
  /// Nothing unless it needs a grid of its own. `are_placed`: all inputs have a place on the Earth.
  [[nodiscard]] virtual Result<std::optional<TileGrid>> own_grid(const TilesJob& /*job*/,
                                                                 const InputGrids& /*inputs*/,
                                                                 bool /*are_placed*/) const {
    return std::nullopt;
  }
  /// The samples may be changed.
  virtual Status encode(const TileGrid& grid, Xyz tile, const Canvas& canvas, Allowance& memory,
                        Findings& findings, std::vector<std::byte>& out) const = 0;
  /// Without a tree, only their names count.
  [[nodiscard]] virtual Result<std::vector<Description>> describe(const TileSet& set,
                                                                  const TileGrid& grid,
                                                                  const TileTree* /*tree*/) const {
    return describe_tiles(set, grid.kind);
  }

  [[nodiscard]] bool has_colours() const { return options.encoding != PngEncoding::grey; }

  const Format* format = nullptr;
  WriteOptions options;
  std::string_view extension;
  /// Where voids and the ground around the data lie. Empty if the tiles have a nodata value, and
  /// then they can have several bands too.
  std::string_view note_on_voids;
};

/// Cesium's quantized mesh.
Result<std::unique_ptr<TileEncoder>> mesh_encoder(const TilesJob& job, const Format& format,
                                                  bool is_one_file);

}  // namespace talus
