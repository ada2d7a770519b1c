// `talus compare`: pairs the files of two trees, and compares each pair.
#pragma once

#include "proof/pair.h"

namespace talus {

/// The run's two paths are the trees.
Status compare_trees(Run& run, const CompareOptions& options);

}  // namespace talus
