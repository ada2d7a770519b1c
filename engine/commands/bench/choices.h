// Picks the three ways to store a corpus that are worth knowing.
#pragma once

#include "commands/bench/trial.h"

namespace talus {

inline constexpr std::array<std::string_view, 3> kChoiceNames{"smallest", "fastest", "balanced"};

/// In the order of the names; `trials` must not be empty. Among near equals the corpus's own type
/// wins, since another may fit the sample alone.
std::array<const Trial*, 3> choose(std::span<const Trial> trials, DType own);

}  // namespace talus
