#include "kernels/predictor.h"
#include "tests/kernels/harness.h"

namespace talus::test {
namespace {

template <class Word>
void check_rows_of(std::size_t width, std::mt19937_64& random) {
  std::vector<Word> words(3 * width);
  std::vector<Word> due(words.size());
  for (std::size_t at = 0; at < words.size(); ++at) {
    words[at] = static_cast<Word>(random());
    const auto moved = static_cast<Word>(words[at] - (at < width ? 0 : words[at - width]));
    const bool is_negative = static_cast<std::make_signed_t<Word>>(moved) < 0;
    due[at] = static_cast<Word>(is_negative ? Word{0} - moved * 2U - 1U : moved * 2U);
  }
  std::vector<Word> found(words.size());
  const auto out = std::as_writable_bytes(std::span(found));
  kernels::subtract_above(std::as_bytes(std::span(words)), sizeof(Word), width * sizeof(Word), out);
  CHECK(found == due);
  kernels::add_above(out, sizeof(Word), width * sizeof(Word), out);
  CHECK(found == words);
}

TEST_CASE("the difference from the row above has its sign in the lowest bit") {
  on_every_target([] {
    std::mt19937_64 random(3);
    for (std::size_t width = 1; width < 140; width += 3) {
      check_rows_of<std::uint8_t>(width, random);
      check_rows_of<std::uint16_t>(width, random);
      check_rows_of<std::uint32_t>(width, random);
      check_rows_of<std::uint64_t>(width, random);
    }
  });
}

}  // namespace
}  // namespace talus::test
