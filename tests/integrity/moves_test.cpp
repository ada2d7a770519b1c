#include "integrity/moves.h"

#include <doctest/doctest.h>

namespace talus::moves_test {

using Pairs = std::vector<std::size_t>;

Pairs paired(const std::vector<NewFile>& new_files, const std::vector<GoneFile>& gone_files) {
  return pair_moves(
      new_files.size(), [&](std::size_t i) { return new_files[i]; }, gone_files.size(),
      [&](std::size_t i) { return gone_files[i]; });
}

TEST_CASE("a move is told by content, or by name, size and time") {
  const std::vector<GoneFile> gone{{"a", {9, 501, {1, 1}}}};
  CHECK(paired({{"renamed", {9, 777, {1, 1}}}}, gone) == Pairs{0});
  CHECK(paired({{"a", {9, 501, {2, 2}}}}, gone) == Pairs{0});
  CHECK(paired({{"a", {9, 501}, false}}, gone) == Pairs{0});
  CHECK(paired({{"a", {9, 777, {2, 2}}}}, gone) == Pairs{kUnpaired});
  CHECK(paired({{"b", {9, 501, {2, 2}}}}, gone) == Pairs{kUnpaired});
}

TEST_CASE("a file that was found cut short is followed to its new path") {
  const FileState rotten{.size = 9, .modified = 501, .digest = {1, 1}, .rotten = true};
  CHECK(paired({{"a", {4, 501, {2, 2}}}}, {{"a", rotten}}) == Pairs{0});
  CHECK(paired({{"a", {4, 777, {2, 2}}}}, {{"a", rotten}}) == Pairs{kUnpaired});
}

TEST_CASE("a sound twin does not stand in for a file that decayed on its way") {
  CHECK(paired({{"twin", {9, 501, {1, 1}}}, {"a", {9, 501, {2, 2}}}}, {{"a", {9, 501, {1, 1}}}}) ==
        Pairs{kUnpaired, 0});
}

TEST_CASE("each vanished file is used once, and twins keep their names") {
  const std::vector<GoneFile> gone{{"a", {9, 5, {1, 1}}}, {"b", {9, 5, {1, 1}}}};
  const Observation twin{9, 5, {1, 1}};
  CHECK(paired({{"c", twin}, {"b", twin}, {"a", twin}}, gone) == Pairs{kUnpaired, 1, 0});
}

}  // namespace talus::moves_test
