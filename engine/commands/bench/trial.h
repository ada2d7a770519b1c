// One way to store rasters, and how it has fared so far.
#pragma once

#include "output/in_memory.h"

namespace talus {

struct Trial {
  WriteOptions options;
  bool holds_the_data = true;
  std::uint64_t bytes = 0;
  double worst_error = 0;
  bool keeps_nodata = true;
  /// Seconds over all files, for each repeat.
  std::vector<double> encode;
  std::vector<double> decode;
  std::vector<double> verify;
};

/// Every format that is both written and read, with each of its types and several levels.
/// With a `max_error`, also with the heights rounded as far as that allows.
std::vector<Trial> all_trials(std::uint32_t repeats, double max_error);
Trial untried(WriteOptions options, std::uint32_t repeats);

/// A row as the heights that it means, with NaN for nodata.
void real_values(const LoadedRaster& raster, std::uint32_t row, std::span<double> out);
double median(std::vector<double> values);

/// Adds a raster to the trial. Fails only if the trial could not be made.
Status add_to_trial(const LoadedRaster& original, Allowance& memory, Trial& trial);

// docs/commands.md describes the fields of these.

/// Speeds count `sample_bytes`, the decoded size of the originals, so that they compare.
List rank_trials(std::vector<Trial> trials, std::uint64_t sample_bytes);

/// `corpus_bytes` is the decoded size of all rasters.
Fields describe_choice(const Trial& trial, std::uint64_t sample_bytes, std::uint64_t corpus_bytes);

}  // namespace talus
