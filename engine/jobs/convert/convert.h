// `talus convert`.
#pragma once

#include "jobs/run.h"

namespace talus {

struct ConvertOptions {
  std::string output;
  WriteOptions write;  ///< its format may be left to the extension of `output`
  ExistingOutput existing = ExistingOutput::fail;
  bool dry_run = false;
  bool sync = true;
};

Status convert(Run& run, const ConvertOptions& options);

}  // namespace talus
