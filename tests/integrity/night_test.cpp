#include "integrity/night.h"

#include <doctest/doctest.h>

namespace talus::test {
namespace {

constexpr std::int64_t kHourInNanoseconds = 3'600'000'000'000;
constexpr std::int64_t kWritten = 1'700'000'001'623'456'789;
constexpr std::int64_t kLastSweep = kWritten + 50 * kHourInNanoseconds;
constexpr std::int64_t kToday = kLastSweep + 7 * kHourInNanoseconds + 12'345'678'901;

struct NightCase {
  const char* name;
  std::int64_t modified;
  std::size_t witnesses;
  Retiming witness;
  Night::Tally tally;
  Doubt doubt;
};

TEST_CASE("what the other files say of a change") {
  constexpr std::int64_t kSummer = kWritten + kHourInNanoseconds;
  constexpr Retiming kShifted{5, 5 + kHourInNanoseconds, kToday};
  constexpr Retiming kCopied{5, kToday + 3, kToday};
  // clang-format off
  for (const NightCase& one : std::to_array<NightCase>({
      {"an edit",                    kToday,       0, {},                 {100, 1},  Doubt::none},
      {"an edit, and a few touches", kToday,       4, kCopied,            {100, 1},  Doubt::none},
      {"an edit after just an hour", kSummer,      0, {},                 {100, 1},  Doubt::none},
      {"summer time",                kSummer,      1, kShifted,           {100, 1},  Doubt::shifted_time},
      {"an edit as the clocks move", kToday,      99, kShifted,           {100, 1},  Doubt::none},
      {"a folder lost its times",    kToday,       5, kCopied,            {100, 1},  Doubt::lost_time},
      {"a small store did",          kToday,       2, kCopied,            {3, 1},    Doubt::lost_time},
      {"that was before",            kToday,      99, {5, kToday, kLastSweep}, {100, 1}, Doubt::none},
      {"half have changed",          kToday,       0, {},                 {20, 10},  Doubt::none},
      {"over half have",             kToday,       0, {},                 {20, 11},  Doubt::mass_change},
      {"all of a few have",          kToday,       0, {},                 {19, 19},  Doubt::none},
      {"an older version",           kWritten - 7, 0, {},                 {100, 1},  Doubt::older}})) {
    // clang-format on
    INFO(std::string(one.name));
    const Night night(std::vector(one.witnesses, one.witness), one.tally);
    CHECK(night.doubt_about({.modified = kWritten, .last_sound = kLastSweep},
                            {.modified = one.modified}) == one.doubt);
  }
}

}  // namespace
}  // namespace talus::test
