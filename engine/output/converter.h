// `talus convert`.
#pragma once

#include "dataset/run.h"
#include "output/write_options.h"

namespace talus {

Status convert(Run& run, const ConvertOptions& options);

}  // namespace talus
