#include "geo/box_index.h"

#include <doctest/doctest.h>

#include <random>

#include "geo/boxes.h"

namespace talus::test {
namespace {

TEST_CASE("the index finds the boxes that a look at each would, also across the antimeridian") {
  std::mt19937 random(5);
  const auto any_box = [&] {
    const double west = std::uniform_real_distribution(-200.0, 200.0)(random);
    const double south = std::uniform_real_distribution(-90.0, 80.0)(random);
    const double side = std::ldexp(400.0, -static_cast<int>(random() % 10));
    return Bounds{west, south, west + side, south + side / 3};
  };
  for (const std::size_t count : {0, 1, 17, 900}) {
    std::vector<std::optional<Bounds>> boxes(count);
    for (auto& box : boxes) box = random() % 20 == 0 ? std::nullopt : std::optional(any_box());
    for (const double period : {0.0, 360.0}) {
      const BoxIndex index(boxes, period);
      for (int round = 0; round < 50; ++round) {
        const Bounds wanted = any_box();
        std::vector<std::size_t> meeting;
        for (std::size_t i = 0; const auto& box : boxes) {
          if (box && meet(*box, wanted, period)) meeting.push_back(i);
          ++i;
        }
        CHECK((index.meeting(wanted) == meeting));
      }
    }
  }
}

}  // namespace
}  // namespace talus::test
