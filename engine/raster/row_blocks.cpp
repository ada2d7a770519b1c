#include "raster/row_blocks.h"

namespace talus {

RowBlocks::RowBlocks(Raster& raster, std::uint64_t ahead, std::uint32_t block_rows)
    : raster_(raster),
      ahead_(ahead),
      block_rows_(std::min(block_rows > 0 ? block_rows : rows_per_block(raster.widest_row()),
                           raster.info().height)) {}

Result<RowBlocks> RowBlocks::admit(Raster& raster, Allowance& memory, std::string_view purpose,
                                   std::uint64_t besides, std::uint32_t block_rows) {
  const auto need = [&](std::uint64_t ahead) {
    return saturating_sum(RowBlocks(raster, ahead, block_rows).memory(), besides);
  };
  return RowBlocks(raster, TRY(memory.admit(memory.ahead_bytes(), need, purpose)), block_rows);
}

std::uint64_t RowBlocks::memory(std::uint64_t growth) const {
  const Shelves shelves(raster_, layout());
  const std::uint64_t block = saturating_product(info().row_bytes(), block_rows_, 1 + growth);
  return saturating_sum(
      shelves.memory(),
      saturating_product(saturating_sum(block, raster_.widest_row()), shelves.breadth().items));
}

Status RowBlocks::run(const Work& work, const Commit& commit) const {
  Shelves shelves(raster_, layout());
  const auto window_of = [&](std::size_t index) {
    return info().whole().with_rows(RowRange{0, info().height}.part(index, block_rows_));
  };
  Steps<Piece> steps{
      .ask = [&](std::size_t index, Needs& needs) { shelves.hold(window_of(index), needs); },
      .work = [&](std::size_t index, Piece& piece) -> Status {
        const Window window = window_of(index);
        const Rows rows = TRY(shelves.read(window, piece.room));
        if (const auto packed = rows.packed()) {
          piece.bytes = *packed;
        } else {
          Buffer copy(rows.count() * info().row_bytes());
          rows.copy_to(copy.bytes());
          TRY(piece.take(std::move(copy)));
        }
        return work ? work(window.rows, piece) : Status();
      }};
  if (commit)
    steps.commit = [&](std::size_t index, Piece& piece) {
      return commit(window_of(index).rows, piece);
    };
  return flow_over(divide_up(info().height, block_rows_), shelves.breadth(), steps);
}

Result<Buffer> RowBlocks::load() const {
  Buffer whole(info().total_bytes());
  TRY(run([&](RowRange rows, Piece& piece) {
    copy_bytes(piece.bytes, whole.bytes().subspan(rows.first * info().row_bytes()));
    return Status();
  }));
  return whole;
}

}  // namespace talus
