#include "commands/bench/draw.h"

#include <doctest/doctest.h>

#include <random>

namespace talus::test {
namespace {

TEST_CASE("a small corpus is drawn whole") {
  const std::vector<Lot> lots{{3, 0.001}, {1, 5}, {0, 0}, {2, 1}};
  const std::vector<Pick> picks = draw_parts(lots, 6, DrawPlaces::random, 1);
  REQUIRE(picks.size() == 6);
  for (const Pick& pick : picks) CHECK(pick.chance == 1);
}

TEST_CASE("the interval holds the size of corpora of sea and land, whatever the seed") {
  constexpr double kPlain = 1000;
  int misses = 0;
  for (std::uint64_t seed = 0; seed < 300; ++seed) {
    std::mt19937_64 random(seed);
    const std::uint64_t land_percent = 1 + random() % 99;
    std::vector<Lot> lots(200);
    std::vector<std::vector<double>> sizes(lots.size());
    double truth = 0;
    for (std::size_t lot = 0; lot < lots.size(); ++lot) {
      const std::uint64_t parts = lot == 7 ? 900 : 1 + random() % 9;
      lots[lot] = {parts, static_cast<double>(parts)};
      for (std::uint64_t part = 0; part < parts; ++part)
        truth += sizes[lot].emplace_back(random() % 100 < land_percent ? 200 + random() % 600 : 1);
    }
    std::vector<Outcome> outcomes;
    for (const Pick& pick : draw_parts(lots, 96, DrawPlaces::random, seed))
      outcomes.push_back({pick.chance, kPlain, sizes[pick.lot].at(pick.part)});
    CHECK(outcomes.size() == 96);
    const Projection projection = project(outcomes);
    if (truth < projection.low || truth > projection.high) ++misses;
  }
  CHECK(misses <= 2);
}

}  // namespace
}  // namespace talus::test
