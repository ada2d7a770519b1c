// `talus convert`.
#pragma once

#include "jobs/convert/delivery.h"
#include "jobs/run.h"

namespace talus {

struct ConvertOptions : OutputOptions {
  WriteOptions write;  ///< its format may be left to the extension of `output`
};

Status convert(Run& run, const ConvertOptions& options);

}  // namespace talus
