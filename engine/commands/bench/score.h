// How a way of storing has fared so far. docs/codecs.md describes its fields in JSON.
#pragma once

#include "commands/bench/sample.h"
#include "core/value.h"
#include "kernels/proof.h"

namespace talus {

/// Processor time over all excerpts, for each repeat.
using Seconds = std::vector<double>;

struct Score {
  explicit Score(std::uint32_t repeats) : encode(repeats), decode(repeats) {}

  std::uint64_t bytes = 0;
  /// Speeds count these, the decoded bytes of the originals, so that they compare.
  std::uint64_t plain_bytes = 0;
  kernels::Difference error;
  Seconds encode;
  Seconds decode;
  std::vector<Outcome> outcomes;

  /// `share` is what it would add to its own file.
  void add_size(const Excerpt& excerpt, std::uint64_t stored, double share);
  void add_error(const LoadedRaster& original, const LoadedRaster& copy);
  [[nodiscard]] bool is_exact() const { return error.max == 0 && error.voids == 0; }

  [[nodiscard]] Fields speed_of(const Seconds& seconds) const;
  [[nodiscard]] Fields describe() const;
  [[nodiscard]] Fields describe_projection() const;
};

double median(Seconds values);

/// Sorts trials by size, and marks those that nothing beats on both size and decoding speed.
List ranked(std::vector<std::pair<const Score*, Fields>> trials);

}  // namespace talus
