// Compares one file with another: as rasters if the first is one, and else by their bytes.
#pragma once

#include "dataset/run.h"

namespace talus {

struct CompareOptions {
  double max_error = 0;
  bool by_bytes = false;
};

/// `is_converted`: the other has another name, which only a raster's conversion gives it.
Status compare_pair(Run& run, const CompareOptions& options, const Address& ours,
                    const Address& theirs, bool is_converted, Record& record);

/// A damaged one counts, since it fails in its own turn.
bool is_raster(Run& run, const Address& address);

}  // namespace talus
