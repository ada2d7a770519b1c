// Turns trials into results, smallest first. docs/commands.md describes the fields.
#pragma once

#include "commands/bench/trial.h"

namespace talus {

/// Speeds count `sample_bytes`, the decoded size of the originals, so that they compare.
List rank_trials(std::vector<Trial> trials, std::uint64_t sample_bytes);

/// `corpus_bytes` is the decoded size of all rasters.
Fields describe_choice(const Trial& trial, std::uint64_t sample_bytes, std::uint64_t corpus_bytes);

}  // namespace talus
