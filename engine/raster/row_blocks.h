// The one loop over a raster: slab by slab, and within a slab, blocks of rows in parallel.
#pragma once

#include "core/flow.h"
#include "raster/raster.h"

namespace talus {

/// How many rows of this size make a cache-sized block.
inline std::uint32_t rows_per_block(std::uint64_t row_bytes) {
  return static_cast<std::uint32_t>(std::max<std::uint64_t>(1, kBlockSize / row_bytes));
}

class RowBlocks {
 public:
  /// Where blocks begin depends on `block_rows` alone, so outputs do not depend on the rest.
  RowBlocks(Raster& raster, std::uint64_t slab_bytes, std::uint32_t block_rows);
  RowBlocks(Raster& raster, std::uint64_t slab_bytes)
      : RowBlocks(raster, slab_bytes, rows_per_block(raster.widest_row())) {}

  [[nodiscard]] const RasterInfo& info() const { return raster_.info(); }
  [[nodiscard]] Raster& raster() const { return raster_; }
  [[nodiscard]] std::uint32_t block_rows() const { return block_rows_; }

  /// About what a stage may hold besides, without crowding other files out.
  [[nodiscard]] std::uint64_t slab_bytes() const { return slab_bytes_; }
  /// The same blocks of a view of the raster.
  [[nodiscard]] RowBlocks over(Raster& view) const { return {view, *this}; }

  /// What `run` needs, if a block's product is at most `growth` times the block.
  [[nodiscard]] std::uint64_t memory(std::uint64_t growth = 1) const;

  /// Calls `produce(RowRange, Bytes samples)`, which returns a Result, for blocks in parallel, and
  /// `consume(Bytes samples, product)` for each in order.
  template <class Produce, class Consume>
  Status run(const Produce& produce, const Consume& consume) const {
    struct Block {
      Buffer scratch;
      Bytes samples;
      typename std::invoke_result_t<Produce, RowRange, Bytes>::value_type product;
    };
    const RowRange all{0, info().height};
    for (std::size_t s = 0; s < divide_up(all.count, slab_rows_); ++s) {
      const RowRange slab = all.part(s, slab_rows_);
      TRY(raster_.prepare(info().whole().with_rows(slab)));
      const auto make = [&](std::size_t index, Block& block) -> Status {
        const RowRange rows = slab.part(index, block_rows_);
        block.samples = TRY(read_packed(rows, block.scratch));
        block.product = TRY(produce(rows, block.samples));
        return {};
      };
      TRY(produce_in_order<Block>(
          divide_up(slab.count, block_rows_), in_flight_, make,
          [&](Block& block) { return consume(block.samples, block.product); }));
    }
    return {};
  }

  /// Calls `visit(RowRange, Bytes samples)` for blocks in parallel.
  Status for_each(const std::function<void(RowRange, Bytes)>& visit) const;

  /// Calls `consume` with each block's samples, in order.
  Status in_order(const std::function<Status(Bytes)>& consume) const;

  /// The whole raster, packed.
  [[nodiscard]] Result<Buffer> load() const;

 private:
  RowBlocks(Raster& view, const RowBlocks& like)
      : raster_(view),
        slab_bytes_(like.slab_bytes_),
        block_rows_(like.block_rows_),
        slab_rows_(like.slab_rows_),
        in_flight_(like.in_flight_) {}

  Result<Bytes> read_packed(RowRange rows, Buffer& scratch) const;

  Raster& raster_;
  std::uint64_t slab_bytes_;
  std::uint32_t block_rows_;
  std::uint32_t slab_rows_;
  std::size_t in_flight_;
};

}  // namespace talus
