#include "raster/survey.h"

#include "raster/masks.h"

namespace talus {

void merge_into(kernels::Statistics& total, const kernels::Statistics& part) {
  total.count += part.count;
  total.nodata += part.nodata;
  total.infinite += part.infinite;
  total.min = std::min(total.min, part.min);
  total.max = std::max(total.max, part.max);
  total.sum += part.sum;
}

Result<kernels::Statistics> survey(const RowBlocks& blocks, Survey depth) {
  const RasterInfo& info = blocks.info();
  // Sums are added in order, so that they do not depend on the threads.
  std::vector<kernels::Statistics> parts(divide_up(info.height, blocks.block_rows()));
  TRY(blocks.run([&](RowRange rows, Piece& piece) {
    Buffer swapped;
    const Bytes samples = in_native_order(info, piece.bytes, swapped);
    parts[rows.first / blocks.block_rows()] = depth == Survey::range
                                                  ? kernels::min_max(info.coding, samples)
                                                  : kernels::statistics(info.coding, samples);
    return Status();
  }));
  kernels::Statistics total;
  for (const kernels::Statistics& part : parts) merge_into(total, part);
  return total;
}

Result<kernels::Statistics> survey(Raster& raster, Allowance& memory, Survey depth) {
  ViewChain views(raster);
  mark_masked_samples(views);
  return survey(TRY(RowBlocks::admit(views.top(), memory, "reading the raster")), depth);
}

}  // namespace talus
