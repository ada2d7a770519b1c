// The tiles that touch data. Walked depth first along the Hilbert curve, an input is wanted for one
// stretch of the walk, and few tiles are unfinished at a time.
#pragma once

#include "pyramid/tile_grid.h"
#include "surface/surface.h"

namespace talus {

/// A tile, and the inputs that it or any tile below it depends on.
struct Branch {
  Xyz tile;
  CachedInputs inputs;
  /// It has no tile, and is only the quarter of its parent where a sparse pyramid goes no deeper.
  bool is_bare = false;
};

class TileTree {
 public:
  /// `bounds` are in degrees. The rest must outlive the tree.
  TileTree(const TileGrid& grid, const Surface& surface, BlockCache& cache,
           std::optional<Bounds> bounds)
      : grid_(grid), surface_(surface), cache_(cache), bounds_(bounds) {}

  [[nodiscard]] const TileGrid& grid() const { return grid_; }
  [[nodiscard]] const Surface& surface() const { return surface_; }

  /// One branch, or none if no data lies on the grid.
  [[nodiscard]] std::vector<Branch> roots() const;
  /// In the order of the curve. None if the tile is to be drawn from the inputs.
  [[nodiscard]] std::vector<Branch> children_of(const Branch& parent) const;

  /// Those that have tiles below this zoom.
  [[nodiscard]] CachedInputs deeper_than(std::uint32_t zoom, const CachedInputs& inputs) const;
  /// Whether any input has a say in the tile that lies so many columns and rows from this one.
  [[nodiscard]] bool has_neighbour(Xyz tile, int columns, int rows) const;

  /// No tile below it is deeper.
  [[nodiscard]] std::uint32_t depth_of(const Branch& branch) const;

  /// How many tiles touch data at each zoom. Where they are too many to count, a little more.
  [[nodiscard]] Result<std::vector<std::uint64_t>> count() const;
  /// The zoom whose tiles are dealt out, each with all below it.
  [[nodiscard]] Result<std::uint32_t> zoom_to_share(std::uint32_t shards) const;

 private:
  [[nodiscard]] Result<std::vector<Branch>> children_of_all(
      const std::vector<Branch>& parents) const;
  [[nodiscard]] bool is_within_bounds(Xyz tile) const;
  [[nodiscard]] Reach reach_of(const Affine& corner, double tiles, bool is_filled) const;
  [[nodiscard]] CachedInputs inputs_for(Xyz tile, std::uint32_t zoom, const CachedInputs& near,
                                        bool is_filled = true) const;
  [[nodiscard]] std::optional<Branch> branch_at(Xyz tile, const CachedInputs& near) const;

  const TileGrid& grid_;
  const Surface& surface_;
  BlockCache& cache_;
  std::optional<Bounds> bounds_;
};

}  // namespace talus
