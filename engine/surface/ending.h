// How `mosaic` and `tiles` report what became of their inputs and of their one output.
#pragma once

#include "surface/sources.h"

namespace talus {

struct Outcome {
  Status status;
  /// Has the output's path, and the findings about it. It is published only if there are any.
  Record output;
  std::string_view unread_reason = "outside the output";
};

/// Damage and a refused output fail files. Anything else that went wrong fails the run.
Status conclude(Run& run, Sources& sources, Outcome outcome);

}  // namespace talus
