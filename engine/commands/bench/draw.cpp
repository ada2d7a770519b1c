#include "commands/bench/draw.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "core/hash.h"

namespace talus {
namespace {

/// For one part of each lot. Those that would get more than certainty leave the rest to the others.
std::vector<double> chances_in(std::span<const Lot> lots, std::size_t count) {
  std::vector<double> chances(lots.size());
  for (bool has_capped = true; has_capped;) {
    auto left = static_cast<double>(count);
    double weight = 0;
    for (std::size_t i = 0; i < lots.size(); ++i) {
      if (chances[i] < 1) weight += lots[i].weight;
      if (chances[i] == 1) left -= static_cast<double>(lots[i].parts);
    }
    has_capped = false;
    for (std::size_t i = 0; i < lots.size(); ++i) {
      if (chances[i] == 1 || lots[i].parts == 0) continue;
      chances[i] = left * lots[i].weight / weight / static_cast<double>(lots[i].parts);
      if (chances[i] < 1 - 1e-9) continue;
      chances[i] = 1;
      has_capped = true;
    }
  }
  return chances;
}

}  // namespace

std::vector<Pick> draw_parts(std::span<const Lot> lots, std::size_t count, DrawPlaces places,
                             std::uint64_t seed) {
  const auto point_in = [&](std::uint64_t stretch) {
    const std::uint64_t random = hash_of_all(seed, places == DrawPlaces::random ? stretch : 0);
    return static_cast<double>(stretch) + static_cast<double>(random >> 32) * 0x1p-32;
  };
  const std::vector<double> chances = chances_in(lots, count);
  std::vector<Pick> picks;
  std::uint64_t stretch = 0;
  double start = 0;
  for (std::size_t lot = 0; lot < lots.size(); ++lot) {
    const double chance = chances[lot];
    const std::uint64_t parts = lots[lot].parts;
    for (std::uint64_t part = 0; chance == 1 && part < parts; ++part) picks.push_back({lot, part});
    if (chance == 1) continue;
    const double end = start + chance * static_cast<double>(parts);
    for (; point_in(stretch) < end; ++stretch) {
      const auto part = static_cast<std::uint64_t>((point_in(stretch) - start) / chance);
      picks.push_back({lot, std::min(part, parts - 1), chance});
    }
    start = end;
  }
  return picks;
}

/// Horvitz and Thompson's estimate. Neighbouring stretches are alike, so its variance is taken from
/// their differences.
Projection project(std::span<const Outcome> outcomes) {
  // A block by itself is not stored quite as it is within its file.
  constexpr double kUnlikeness = 0.02;
  double total = 0;
  std::vector<double> shares;
  double plain = 0;
  for (const Outcome& outcome : outcomes) {
    total += outcome.bytes / outcome.chance;
    if (outcome.chance == 1) continue;
    shares.push_back(outcome.bytes / outcome.chance);
    plain += outcome.plain_bytes / outcome.chance;
  }
  double squares = 0;
  for (std::size_t i = 1; i < shares.size(); ++i) squares += std::pow(shares[i] - shares[i - 1], 2);
  const auto count = static_cast<double>(shares.size());
  const double spread =
      3 * std::sqrt(squares * count / (2 * std::max(count - 1, 1.0))) + kUnlikeness * total;
  // The rule of three: this much may be unlike all that was drawn, as an island is in the sea.
  const double unseen = 3 / std::max(count, 3.0);
  const double guessed = std::accumulate(shares.begin(), shares.end(), 0.0);
  return {total, std::max(0.0, total - spread - unseen * guessed),
          total + spread + unseen * std::max(0.0, plain - guessed)};
}

}  // namespace talus
