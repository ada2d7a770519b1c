#include "core/option_values.h"
#include "output/write_options.h"

#include <doctest/doctest.h>

namespace talus::test {

TEST_CASE("memory sizes are read as people write them") {
  for (const char* text : {"1536M", "1536mb", "1.5G", "1.5 GiB", "1610612736"}) {
    CHECK(parse_memory(text).value_or(0) == 1610612736);
  }
  for (const char* text : {"", "M", "0", "-1G", "1X", "1G2", "1e99", "99999999T"}) {
    CHECK_FALSE(parse_memory(text).has_value());
  }
}

TEST_CASE("durations are read as people write them") {
  for (const char* text : {"90m", "90min", "1h30m", "1.5h", "1h 30m", "5400"}) {
    CHECK((parse_duration(text) == std::chrono::minutes(90)));
  }
  for (const char* text : {"", "0", "-5", "nan", "m", "1h30", "3 weeks"}) {
    CHECK_FALSE(parse_duration(text).has_value());
  }
}

TEST_CASE("a tile id is a number or lies on its zoom's grid") {
  CHECK(parse_tile_id("2/3/1").value_or(0) == (2ULL << 58 | 0b0111));
  CHECK(parse_tile_id("5339").value_or(0) == 5339);
  for (const char* text : {"2/4/0", "30/0/0", "1/0", "x/1/0/0"}) {
    CHECK_FALSE(parse_tile_id(text).has_value());
  }
}

}  // namespace talus::test
