// `verify --audit`, which also judges what sound rasters hold.
#pragma once

#include "dataset/dataset.h"
#include "dataset/run.h"

namespace talus {

/// Reads the headers of the inputs, to learn what is usual in each folder. The result checks a
/// dataset as `verification` does, and audits it in the same read.
Result<Action> auditing(Run& run);

}  // namespace talus
