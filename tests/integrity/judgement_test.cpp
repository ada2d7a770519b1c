#include "integrity/judgement.h"

#include <doctest/doctest.h>

namespace talus::judgement_test {

constexpr std::int64_t kThen = 1'700'000'001'623'456'789;
constexpr std::int64_t kLater = kThen + 60'000'000'000;
constexpr Digest kGood{1, 1};
constexpr Digest kOther{2, 2};
constexpr Digest kThird{3, 3};

constexpr FileState kKnown{.size = 9, .modified = kThen, .digest = kGood, .crc = 7};
constexpr FileState kRotten{9, kThen, kGood, 7, false, true};
constexpr FileState kAcknowledged{9, kThen, kGood, 7, false, false, kOther};

constexpr Observation kSame{9, kThen, kGood, 7};
constexpr Observation kTouched{9, kLater, kGood, 7};
constexpr Observation kEdited{9, kLater, kOther, 8};
constexpr Observation kFlipped{9, kThen, kOther, 8};
constexpr Observation kCut{4, kThen, kOther, 8};
constexpr Observation kBadEdit{4, kLater, kOther, 8, Hollow::no, false};

constexpr Observation hollowed(Hollow hollow) { return {0, kLater, kOther, 8, hollow}; }

/// Which content the baseline holds to be good afterwards.
enum class Keeps { nothing, good, other };
enum class Light { green, amber, red };

struct Case {
  const char* name;
  const FileState* known;
  Observation seen;
  Intake intake;
  Change change;
  Light light;
  std::optional<Code> code;
  Keeps keeps;
};

constexpr auto kEdits = Intake::edits;
constexpr auto kSilent = Code::silent_change;
using enum Change;
using enum Keeps;
using enum Light;

// clang-format off
constexpr auto kCases = std::to_array<Case>({
  {"new",                 nullptr,        kEdited,  kEdits,          added,     green, {},                 other},
  {"new but broken",      nullptr,        kBadEdit, kEdits,          added,     green, {},                 nothing},
  {"as it was",           &kKnown,        kSame,    kEdits,          unchanged, green, {},                 good},
  {"touched",             &kKnown,        kTouched, Intake::nothing, unchanged, green, {},                 good},
  {"edited",              &kKnown,        kEdited,  kEdits,          modified,  green, {},                 other},
  {"edited and broken",   &kKnown,        kBadEdit, kEdits,          modified,  green, {},                 good},
  {"flipped",             &kKnown,        kFlipped, kEdits,          modified,  red,   kSilent,            good},
  {"cut",                 &kKnown,        kCut,     kEdits,          modified,  red,   kSilent,            good},
  {"rotten and touched",  &kRotten,       kEdited,  kEdits,          modified,  red,   kSilent,            good},
  {"rotten and restored", &kRotten,       kTouched, kEdits,          unchanged, green, {},                 good},
  {"frozen and new",      nullptr,        kEdited,  Intake::nothing, added,     red,   Code::file_changed, nothing},
  {"frozen and edited",   &kKnown,        kEdited,  Intake::nothing, modified,  red,   Code::file_changed, good},
  {"accepted",            &kRotten,       kFlipped, Intake::all,     modified,  green, {},                 other},
  {"accepted unawares",   &kKnown,        kFlipped, Intake::all,     modified,  red,   kSilent,            good},
  {"acknowledged",        &kRotten,       kFlipped, Intake::damaged, modified,  amber, kSilent,            good},
  {"still acknowledged",  &kAcknowledged, kFlipped, kEdits,          unchanged, amber, kSilent,            good},
  {"worse",   &kAcknowledged, {9, kThen, kThird},            kEdits, modified,  red,   kSilent,            good},
  {"emptied", &kKnown,        hollowed(Hollow::empty),       kEdits, modified,  red,   Code::empty_file,   good},
  {"zeroed",  &kKnown,        hollowed(Hollow::zeros),       kEdits, modified,  red,   Code::invalid_magic, good},
  {"pointer", &kKnown,        hollowed(Hollow::lfs_pointer), kEdits, modified,  red,   Code::lfs_pointer,  good},
});
// clang-format on

TEST_CASE("the rules of a sweep") {
  for (const Case& one : kCases) {
    INFO(std::string(one.name));
    Record record;
    const Judgement judgement = judge(one.known, one.seen, one.intake, record);
    CHECK(record.change == one.change);
    CHECK((record.failed() ? red : record.findings.empty() ? green : amber) == one.light);
    CHECK((record.findings.empty() ? std::nullopt : std::optional(record.findings[0].code)) ==
          one.code);
    const FileState* entry = judgement.entry ? &*judgement.entry : one.known;
    CHECK((entry == nullptr ? nothing : entry->digest == kGood ? good : other) == one.keeps);
  }
}

TEST_CASE("a time is the same after a coarser file system has cut or rounded it") {
  for (const std::int64_t tick : {1, 100, 1'000, 1'000'000, 1'000'000'000, 2'000'000'000}) {
    CHECK(is_same_time(kThen, kThen / tick * tick));
    CHECK(is_same_time(kThen, (kThen + tick - 1) / tick * tick));
    CHECK(!is_same_time(kThen, kThen / tick * tick + 4'000'000'000));
  }
  CHECK(!is_same_time(kThen, kThen + 1));
  CHECK(!is_same_time(std::numeric_limits<std::int64_t>::min(), kThen));
}

}  // namespace talus::judgement_test
