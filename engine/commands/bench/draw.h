// Draws parts from all over a corpus, and says what their sizes mean for the whole of it.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

namespace talus {

/// Parts that are equally likely to be drawn, and the claim that they have on that together.
struct Lot {
  std::uint64_t parts = 1;
  double weight = 0;
};

struct Pick {
  std::size_t lot = 0;
  std::uint64_t part = 0;
  double chance = 1;  ///< with which it was drawn
};

/// With the same place in every stretch, no part is drawn twice. But that place could always fall
/// on one column of a raster.
enum class DrawPlaces : std::uint8_t { same, random };

/// `count` parts, or all if there are no more, in the order of the lots. The weights are laid end
/// to end and cut into equal stretches, and each stretch gives one part.
std::vector<Pick> draw_parts(std::span<const Lot> lots, std::size_t count, DrawPlaces places,
                             std::uint64_t seed);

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
