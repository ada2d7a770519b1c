#include <doctest/doctest.h>

#include <random>

#include "geo/boxes.h"
#include "surface/mapping.h"
#include "surface/tile_names.h"

namespace talus {

TEST_CASE("boxes are enclosed the short way round") {
  const Bounds across = enclose({{170, 0, 180, 1}, {-180, 0, -175, 2}}, 360);
  CHECK(across.west == 170);
  CHECK(across.east == 185);
  CHECK(enclose({{10, 0, 11, 1}, {-70, 0, -69, 1}}, 360).west == -70);
  CHECK(meet({350, 0, 355, 1}, {-8, 0, -7, 1}, 360));
  CHECK_FALSE(meet({350, 0, 355, 1}, {-8, 0, -7, 1}, 0));
}

TEST_CASE("rectangles cover a whole exactly when every sample lies in one") {
  std::mt19937 random(5);
  const auto below = [&](int limit) { return static_cast<std::int64_t>(random() % limit); };
  for (int round = 0; round < 2000; ++round) {
    std::vector<Rect> rects(6);
    for (Rect& rect : rects)
      rect = Rect{0, 0, 2 + below(4), 2 + below(4)}.moved(below(5) - 2, below(5) - 2);
    bool is_covered = true;
    for (int sample = 0; sample < 16; ++sample) {
      const Rect one = Rect{0, 0, 1, 1}.moved(sample % 4, sample / 4);
      is_covered &= std::ranges::any_of(
          rects, [&](const Rect& rect) { return !rect.within(one).is_empty(); });
    }
    CHECK(cover(rects, {0, 0, 4, 4}) == is_covered);
  }
}

TEST_CASE("tile names") {
  CHECK(parse_tile_name("Map_x3_y12")->y == 12);
  CHECK(parse_tile_name("out_Y02_X10")->x == 10);
  for (const char* other : {"max1_y2", "a_x1_x2", "a_x1", "a_x_y1"})
    CHECK_FALSE(parse_tile_name(other));
  const std::array<NamedTile, 2> tiles{{{{"a", 1, 1}, {9, 9}}, {{"a", 3, 1}, {4, 9}}}};
  CHECK(place_by_names(tiles, 1)->at(1)[0] == 16);
}

TEST_CASE("a patch that is accepted errs by less than an eighth of a sample anywhere") {
  const auto polar = *Transformer::between(*crs_of_code(3413), Crs::degrees(kEpsgWgs84));
  std::mt19937 random(6);
  const auto up_to = [&](int limit) { return static_cast<double>(random() % limit); };
  int accepted = 0;
  for (int round = 0; round < 300; ++round) {
    const Mapping mapping{
        {up_to(400'000), 100, 0, up_to(400'000), 0, -100}, *polar, {0, 0.01, 0, 90, 0, -0.001}, 90};
    const Fit fit = fit_polynomials(mapping, {0, 0, 256, 128});
    if (fit.outcome != Fit::Outcome::good) continue;
    ++accepted;
    const std::array at{up_to(256), up_to(128)};
    std::array exact{at[0] + 0.5, at[1] + 0.5};
    mapping.apply(std::span(exact).first(1), std::span(exact).last(1));
    for (const int axis : {0, 1})
      CHECK(std::abs(fit.axes.at(axis).at(at[0], at[1]) - exact.at(axis)) < 0.125);
  }
  CHECK(accepted > 100);
  CHECK(accepted < 300);
}

}  // namespace talus
