// A new time is the only sign of an edit. It is none if files that stayed the same got it too.
#include "integrity/night.h"

#include <algorithm>
#include <utility>

namespace talus {
namespace {

constexpr std::int64_t kSecond = 1'000'000'000;
constexpr std::int64_t kMinute = 60 * kSecond;
constexpr std::int64_t kHour = 60 * kMinute;

/// Wraps round for times that are centuries apart, which then only fail to match.
std::int64_t minus(std::int64_t a, std::int64_t b) {
  return static_cast<std::int64_t>(static_cast<std::uint64_t>(a) - static_cast<std::uint64_t>(b));
}

/// As summer time and time zones shift the times of FAT disks and zip files.
bool is_zone_shift(std::int64_t shift, std::int64_t slack) {
  constexpr std::int64_t kQuarter = 15 * kMinute;
  if (shift < -27 * kHour || shift > 27 * kHour) return false;
  return std::abs(shift) + slack >= kQuarter && (std::abs(shift) + slack) % kQuarter <= 2 * slack;
}

}  // namespace

Night::Night(std::vector<Retiming> retimings, Tally tally) : tally_(tally) {
  for (const Retiming& one : std::exchange(retimings, {})) {
    by_shift_.emplace_back(minus(one.after, one.before), one.noted);
    by_time_.emplace_back(one.after, one.noted);
  }
  std::ranges::sort(by_shift_);
  std::ranges::sort(by_time_);
}

Doubt Night::doubt_about(const FileState& known, const Observation& seen) const {
  // Only what was noted since the file last passed can bear on it.
  const auto agree = [&](std::uint64_t enough, const Witnesses& witnesses, std::int64_t value,
                         std::int64_t slack) {
    auto one =
        std::ranges::lower_bound(witnesses, minus(value, slack), {}, &Witnesses::value_type::first);
    for (; enough > 0 && one != witnesses.end() && minus(one->first, value) <= slack; ++one) {
      if (one->second > known.last_sound) --enough;
    }
    return enough == 0;
  };
  const std::int64_t shift = minus(seen.modified, known.modified);
  const std::int64_t tick = seen.modified % kSecond == 0 ? 2 * kSecond : kSecond / 1000;
  if (is_zone_shift(shift, tick) && agree(1, by_shift_, shift, tick)) return Doubt::shifted_time;

  constexpr std::uint64_t kFewestForMass = 20;
  if (tally_.compared >= kFewestForMass && 2 * tally_.changed > tally_.compared)
    return Doubt::mass_change;

  // A few files are touched on any day.
  constexpr std::uint64_t kMany = 5;
  const bool are_most_retimed = by_time_.size() >= 2 && 2 * by_time_.size() > tally_.compared;
  const std::uint64_t enough = are_most_retimed ? 2 : kMany;
  if (agree(enough, by_shift_, shift, tick) ||
      agree(enough, by_time_, seen.modified, are_most_retimed ? kHour : kMinute))
    return Doubt::lost_time;

  // A time that lay in the future when it was recorded says nothing about age.
  return seen.modified < known.modified && known.modified <= known.last_sound ? Doubt::older
                                                                              : Doubt::none;
}

}  // namespace talus
