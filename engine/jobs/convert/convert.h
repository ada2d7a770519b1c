// `talus convert`.
#pragma once

#include "jobs/delivery.h"
#include "jobs/run.h"

namespace talus {

Status convert(Run& run, const ConvertOptions& options);

}  // namespace talus
