// Finds the root that a baseline's paths count from, wherever the store is mounted today.
#pragma once

#include "baseline/baseline.h"
#include "jobs/inputs.h"

namespace talus {

/// An absolute path without links. `baseline` is null if there is none yet.
Result<std::string> find_store(const Inputs& inputs, Baseline* baseline);

/// Where `path`, which need not exist, lies below the store.
std::string place_in_store(const std::string& path, std::string_view store);

}  // namespace talus
