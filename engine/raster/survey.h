// The statistics of a whole raster.
#pragma once

#include "core/memory_budget.h"
#include "raster/row_blocks.h"
#include "talus/kernels.h"

namespace talus {

enum class Survey : std::uint8_t { range, range_and_sum };

/// Reads the raster once. The caller has reserved `blocks.memory()`.
Result<kernels::Statistics> survey(const RowBlocks& blocks, Survey depth);

/// The same for a raster that nothing else is done with.
Result<kernels::Statistics> survey(Raster& raster, Allowance& memory, Survey depth);

void merge_into(kernels::Statistics& total, const kernels::Statistics& part);

}  // namespace talus
