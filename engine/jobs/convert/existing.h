// What to do about outputs that are already there.
#pragma once

#include "jobs/convert/claims.h"

namespace talus {

struct ExistingOutputs {
  ExistingOutput policy;
  const Claims& claims;
  const OutputArea* area;  ///< null in a dry run
  const Cancellation& cancellation;

  /// Whether --resume may skip the input. Fails if something is in the way and must stay.
  [[nodiscard]] Result<bool> are_finished(const Reading& reading, const Plan& plan) const;

  [[nodiscard]] Status may_replace(const Reading& reading, const std::string& path) const;
};

}  // namespace talus
