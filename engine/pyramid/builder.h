// Builds a pyramid. Only the deepest tiles at each place are drawn from the inputs. Each other tile
// is the mean of its four children, before any of them is rounded.
#pragma once

#include "core/record.h"
#include "pyramid/tile_tree.h"

namespace talus {

struct PyramidTile {
  Xyz at;
  std::uint64_t recipe = 0;  ///< stands for the inputs that it depends on
};

/// What becomes of the tiles. Threads may call at the same time, unless a function says otherwise.
class TileWriter : Pinned {
 public:
  virtual ~TileWriter() = default;

  /// If so, tiles are committed one at a time, in the order of the walk.
  [[nodiscard]] virtual bool needs_order() const = 0;
  /// `bytes` is empty for a tile that has no valid sample.
  virtual Result<Errand> commit(const PyramidTile& tile, Bytes bytes) = 0;

  /// Whether an earlier run has done the tile.
  virtual Result<bool> has(const PyramidTile& /*tile*/) { return false; }
  /// A tile at half its size is all that its parent needs of it. Keeping some lets a later run make
  /// the parent without what lies below.
  virtual Status keep_half(const PyramidTile& /*tile*/, Bytes /*samples*/) { return {}; }
  virtual bool find_half(const PyramidTile& /*tile*/, MutableBytes /*samples*/) { return false; }
};

struct PyramidWork {
  const TileTree& tree;
  TileWriter& writer;
  /// The samples may be changed.
  std::function<Status(Xyz, const Canvas&, std::vector<std::byte>& encoded)> encode;
  std::function<std::uint64_t(std::size_t input)> fingerprint_of;
  /// Is told of each deepest tile that the walk passes, and may stop it.
  std::function<Status()> advance;
  /// One of several leaves out the top, which needs them all.
  Shard shard;
};

Status build_pyramid(const PyramidWork& work, Allowance& memory);

}  // namespace talus
