// Draws parts from all over a corpus, and says what their sizes mean for the whole of it.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

namespace talus {

/// A file, as the number of its parts and the claim that they have together on being drawn.
struct Lot {
  std::uint64_t parts = 1;
  double weight = 0;
};

struct Pick {
  std::size_t lot = 0;
  std::uint64_t part = 0;
  double chance = 1;  ///< with which it was drawn
};

/// `count` parts, or all if there are no more, in the order of the lots. The weights are laid end
/// to end and cut into equal stretches, and each stretch gives one part.
std::vector<Pick> draw_parts(std::span<const Lot> lots, std::size_t count, std::uint64_t seed);

/// What a part that was drawn has come to.
struct Outcome {
  double chance = 1;
  double plain_bytes = 0;
  double bytes = 0;
};

struct Projection {
  double bytes = 0;
  double low = 0;
  double high = 0;
};

/// The outcomes are in the order of their picks.
Projection project(std::span<const Outcome> outcomes);

}  // namespace talus
