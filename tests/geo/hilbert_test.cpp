#include "geo/hilbert.h"

#include <doctest/doctest.h>

#include <random>

namespace talus {

TEST_CASE("Hilbert ids are those of the PMTiles specification") {
  CHECK(hilbert_id({0, 0, 0}) == 0);
  CHECK(hilbert_id({1, 0, 1}) == 2);
  CHECK(hilbert_id({1, 1, 0}) == 4);
  CHECK(hilbert_id({12, 3423, 1763}) == 19078479);
  CHECK_FALSE(tile_of_hilbert_id(tiles_above(kMostZoom + 1)));
}

TEST_CASE("the curve never jumps, and keeps the children of a tile together") {
  std::mt19937_64 random(1);
  for (int round = 0; round < 2000; ++round) {
    const auto zoom = static_cast<std::uint32_t>(1 + random() % kMostZoom);
    const std::uint64_t index = random() % ((1ULL << (2 * zoom)) - 1);
    const Xyz tile = *tile_of_hilbert_id(tiles_above(zoom) + index);
    const Xyz next = *tile_of_hilbert_id(tiles_above(zoom) + index + 1);
    CHECK(hilbert_id(tile) == tiles_above(zoom) + index);
    CHECK(std::abs(std::int64_t{tile.x} - next.x) + std::abs(std::int64_t{tile.y} - next.y) == 1);
    CHECK(hilbert_id({zoom - 1, tile.x / 2, tile.y / 2}) == tiles_above(zoom - 1) + index / 4);
  }
}

}  // namespace talus
