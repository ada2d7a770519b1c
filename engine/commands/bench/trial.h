// One set of flags for `convert`, tried in memory.
#pragma once

#include "commands/bench/score.h"

namespace talus {

struct Trial {
  Trial(WriteOptions given, std::uint32_t repeats)
      : options(std::move(given)), score(repeats), verify(repeats) {}

  WriteOptions options;
  Score score;
  Seconds verify;
  bool holds_the_data = true;

  /// Fails only if the trial could not be made.
  Status add(const Excerpt& excerpt, Allowance& memory);
  [[nodiscard]] std::string flags() const;
  /// What the score does not.
  [[nodiscard]] Fields describe() const;
};

/// The ways that may be advised, since they suit every file of the corpus, drawn or not. GeoTIFF
/// alone holds every type with its voids, its place and its metadata. And --max-error makes
/// `convert` fail a file rather than lose more, even if it is 0.
std::vector<WriteOptions> safe_options(const Sample::Census& census, double max_error);

/// Every format that is both written and read, with each of its types, to compare those with.
std::vector<WriteOptions> other_options();

}  // namespace talus
