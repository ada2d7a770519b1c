// The options that choose files, and those that say how to read them.
#pragma once

#include "core/options.h"

namespace talus {

void add_read_options(Options& table, ReadOptions& read);

/// Fails for options that can apply to no file.
Status check_read_options(const ReadOptions& options);

}  // namespace talus
