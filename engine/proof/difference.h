// Holds two rasters against each other by what they mean: their heights, their place and their
// metadata, however each is stored.
#pragma once

#include "core/memory_budget.h"
#include "core/record.h"
#include "raster/raster.h"
#include "talus/kernels.h"

namespace talus {

/// How the second raster may differ from the first.
struct Leniency {
  double metres = 0;
  double share = 0;  ///< of a height
  /// What the first is to be taken for: with its voids filled, and within limits.
  kernels::RescaleOptions as_asked;
  bool may_lie_elsewhere = false;
  /// The two files have the same bytes, so what has not been read of them is the same too.
  bool is_same_file = false;
};

/// Adds the findings and the `difference` to the record. Neither raster may have a mask apart from
/// its samples. Fails only if one cannot be read, and then names the second by `other`.
Status compare_rasters(Raster& ours, Raster& theirs, std::string_view other,
                       const Leniency& leniency, Allowance& memory, Record& record);

}  // namespace talus
