#include <doctest/doctest.h>

#include <random>

#include "formats/xyz/axis.h"
#include "geo/spacing.h"
#include "geo/tile_id.h"
#include "geo/units.h"

namespace talus {

TEST_CASE("units are known by the names that files give them") {
  CHECK(Unit::named("ft").metres == 0.3048);
  CHECK(Unit::named("US survey foot").metres == 1200.0 / 3937);
  CHECK(Unit::named("Meters").metres == 1);
  CHECK_FALSE(Unit::named("kelvin").is_known);
}

TEST_CASE("at 60 degrees north a sample in degrees is half as wide as it is long") {
  const Spacing spacing = spacing_of({10, 0.01, 0, 60.5, 0, -0.01}, Crs::degrees(4326), 100, 100);
  CHECK(spacing.x / spacing.y == doctest::Approx(0.5).epsilon(0.01));
  CHECK_FALSE(spacing.is_square());
}

TEST_CASE("a raster covers the tile that it was placed on, and no tile once it moves") {
  std::mt19937 random(1);
  for (int round = 0; round < 500; ++round) {
    const auto zoom = static_cast<std::uint32_t>(1 + random() % 22);
    const auto below = [&] { return static_cast<std::uint32_t>(random() % (1U << zoom)); };
    const TileId tile = *pack_xyz({zoom, below(), below()});
    const Affine geotransform = *geotransform_of(tile, 256, 256);
    CHECK(tile_covered_by(geotransform, crs_of(tile.kind), 256, 256) == tile);
    CHECK_FALSE(tile_covered_by(geotransform.from(0.5, 0), crs_of(tile.kind), 256, 256));
  }
}

TEST_CASE("a path names a tile by its last three parts") {
  for (const char* path : {"3/5/2", "/3/5/2", "map/9/3/5/2", "a.zip!/3/5/2@2x"})
    CHECK(parse_xyz_path(path) == pack_xyz({3, 5, 2}));
  for (const char* path : {"", "2", "5/2", "/5/2", "3//5/2", "z3/5/2", "3/5/2/", "3/8/2"})
    CHECK_FALSE(parse_xyz_path(path));
}

TEST_CASE("an axis is fitted to rounded coordinates with gaps, but not to scattered ones") {
  const auto axis = xyz::fit_axis(std::array{0.0, 0.333, 0.667, 1.333, 1.667, 2.0});
  REQUIRE(axis);
  CHECK(axis->count == 7);
  CHECK(axis->step == doctest::Approx(1.0 / 3));
  CHECK_FALSE(xyz::fit_axis(std::array{0.0, 1.0, 2.4, 3.7, 5.2}));
}

}  // namespace talus
