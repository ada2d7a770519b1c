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
  const auto measure = [&](RowRange, Bytes samples) -> Result<kernels::Statistics> {
    Buffer swapped;
    samples = in_native_order(info, samples, swapped);
    return depth == Survey::range ? kernels::min_max(info.coding, samples)
                                  : kernels::statistics(info.coding, samples);
  };
  kernels::Statistics total;
  TRY(blocks.run(measure, [&](Bytes, const kernels::Statistics& part) {
    merge_into(total, part);
    return Status();
  }));
  return total;
}

Result<kernels::Statistics> survey(Raster& raster, Allowance& memory, Survey depth) {
  ViewChain views(raster);
  mark_masked_samples(views);
  const RowBlocks blocks(views.top(), memory.slab_bytes());
  TRY(memory.reserve(blocks.memory(), "reading the raster"));
  return survey(blocks, depth);
}

}  // namespace talus
