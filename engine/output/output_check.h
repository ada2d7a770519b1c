// `convert --check`: reads an output back before it gets its name, and compares it with its source.
#pragma once

#include "output/plan.h"
#include "store/staged_outputs.h"

namespace talus {

/// Fails for outputs that Talus could not read back.
Status require_checkable(const Format& format);

/// Fails with the first difference that the job's options did not ask for.
Status check_outputs(const RasterJob& job, const Context& context, const OutputPaths& paths,
                     const StagedOutputs& staged);

}  // namespace talus
