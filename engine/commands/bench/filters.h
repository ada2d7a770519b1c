// What may be done to the samples of a block before a codec gets its bytes.
#pragma once

#include "raster/raster.h"

namespace talus {

struct Filter {
  /// `in` and `out` have the size of the block, and so has `spare`, which it may write on.
  using Pass = void (*)(const RasterInfo& block, Bytes in, MutableBytes spare, MutableBytes out);

  std::string_view name;
  bool is_in_a_format = false;
  /// Both are null if it leaves the samples as they are.
  Pass apply = nullptr;
  Pass undo = nullptr;
};

/// The first is no filter.
std::span<const Filter> all_filters();

}  // namespace talus
