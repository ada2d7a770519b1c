#include "core/text.h"

#include <doctest/doctest.h>

#include <random>

#include "core/bytes.h"
#include "core/json_reader.h"
#include "core/json_writer.h"
#include "core/path.h"

namespace talus::test {

TEST_CASE("UTF-8 is told from overlong forms, surrogates and what is cut short") {
  CHECK(is_utf8("größe \xF0\x9F\x97\xBB"));
  for (const char* bad : {"\xC0\xAF", "\xE0\x80\xAF", "\xED\xA0\x80", "\xF4\x90\x80\x80", "\xC3"}) {
    CHECK_FALSE(is_utf8(bad));
  }
}

TEST_CASE("any bytes become text that is safe in a terminal and in a script element") {
  std::mt19937 random(1);
  MemoryBudget budget(kMiB);
  for (int round = 0; round < 2000; ++round) {
    std::string bytes(random() % 12, '\0');
    for (char& byte : bytes) {
      byte = static_cast<char>(random() % 2 == 0 ? random() : "<\\\"\xC2\x9B"[random() % 5]);
    }
    const std::string shown = printable(bytes);
    REQUIRE(is_utf8(shown));
    REQUIRE(std::ranges::none_of(shown, [](unsigned char c) { return c < ' ' || c == 0x7F; }));

    const std::string json = to_json(bytes);
    REQUIRE(json.find('<') == std::string::npos);
    Allowance memory(budget);
    const auto parsed = parse_json(json, memory);
    REQUIRE(parsed.has_value());
    if (is_utf8(bytes)) REQUIRE((parsed->text() == bytes));
  }
}

TEST_CASE("JSON is refused past its depth limit") {
  MemoryBudget budget(kMiB);
  Allowance memory(budget);
  const auto nested = [](std::size_t depth) {
    return std::string(depth, '[') + std::string(depth, ']');
  };
  CHECK(parse_json(nested(kMostJsonDepth), memory).has_value());
  const auto deep = parse_json(nested(100'000), memory);
  REQUIRE_FALSE(deep.has_value());
  CHECK((deep.error().code == Code::limit_exceeded));
}

TEST_CASE("a confined path stays below its folder") {
  CHECK(confined_path("/a/./b//c") == "a/b/c");
  for (const char* path : {"../x", "a/../../x", "/..", "a/.."}) {
    CHECK(("/" + confined_path(path) + "/").find("/../") == std::string::npos);
  }
  CHECK(is_within("a/b", "a"));
  CHECK_FALSE(is_within("ab", "a"));
}

}  // namespace talus::test
