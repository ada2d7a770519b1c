#include "raster/row_blocks.h"

#include <variant>

namespace talus {

RowBlocks::RowBlocks(Raster& raster, std::uint64_t slab_bytes, std::uint32_t block_rows)
    : raster_(raster),
      slab_bytes_(slab_bytes),
      block_rows_(std::min(block_rows, raster.info().height)) {
  const std::uint64_t block_bytes = saturating_product(raster.widest_row(), block_rows_);
  const std::uint64_t blocks =
      std::clamp<std::uint64_t>(slab_bytes / block_bytes, 1, divide_up(info().height, block_rows_));
  slab_rows_ =
      static_cast<std::uint32_t>(std::min<std::uint64_t>(blocks * block_rows_, info().height));
  // Threads wait for each other at the end of a slab, so rows that are always ready make just one.
  if (raster.memory_to_prepare(info().height) == 0) slab_rows_ = info().height;
  in_flight_ = blocks == 1 ? 1 : std::min(blocks, 2 * thread_count());
}

std::uint64_t RowBlocks::memory(std::uint64_t growth) const {
  const std::uint64_t block = saturating_product(info().row_bytes(), block_rows_, 1 + growth);
  return saturating_sum(
      raster_.memory_to_prepare(slab_rows_),
      saturating_product(saturating_sum(block, raster_.widest_row()), in_flight_));
}

Result<Bytes> RowBlocks::read_packed(RowRange rows, Buffer& scratch) const {
  const Rows view = TRY(raster_.read(info().whole().with_rows(rows), scratch));
  if (const auto packed = view.packed()) return *packed;
  Buffer packed(rows.count * info().row_bytes());
  view.copy_to(packed.bytes());
  scratch = std::move(packed);
  return scratch.bytes();
}

Status RowBlocks::for_each(const std::function<void(RowRange, Bytes)>& visit) const {
  return run(
      [&](RowRange rows, Bytes samples) {
        visit(rows, samples);
        return Result<std::monostate>();
      },
      [](Bytes, std::monostate) { return Status(); });
}

Status RowBlocks::in_order(const std::function<Status(Bytes)>& consume) const {
  return run([](RowRange, Bytes) { return Result<std::monostate>(); },
             [&](Bytes samples, std::monostate) { return consume(samples); });
}

Result<Buffer> RowBlocks::load() const {
  Buffer whole(info().total_bytes());
  TRY(for_each([&](RowRange rows, Bytes samples) {
    copy_bytes(samples, whole.bytes().subspan(rows.first * info().row_bytes()));
  }));
  return whole;
}

}  // namespace talus
