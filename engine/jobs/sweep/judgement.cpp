// An edit changes a file's time, and decay does not. So other content under the same time is decay,
// and so is a file that has lost all its content, whatever its time. Decay leaves the entry with
// the good content, which is what keeps the alarm on and lets the file be repaired.
#include "jobs/sweep/judgement.h"

namespace talus {
namespace {

FileState state_from(const Observation& seen) {
  return {seen.size, seen.modified, seen.digest, seen.crc, seen.hollow != Hollow::no};
}

void report_hollow(Hollow hollow, const FileState& known, Record& record) {
  const Code code = hollow == Hollow::empty   ? Code::empty_file
                    : hollow == Hollow::zeros ? Code::invalid_magic
                                              : Code::lfs_pointer;
  std::erase_if(record.findings, [&](const Finding& finding) { return finding.code == code; });
  record.findings.add_error(fail(code, "{}: it had {} bytes of content, and is now {}",
                                 hollow == Hollow::lfs_pointer
                                     ? "run git lfs pull"
                                     : "restore it, as with talus repair --from COPY",
                                 known.size,
                                 hollow == Hollow::empty   ? "empty"
                                 : hollow == Hollow::zeros ? "all zeros"
                                                           : "a Git LFS pointer")
                                .value());
}

Judgement acknowledge(FileState entry, const Observation& seen, Record& record) {
  turn_into_warnings(record.findings);
  entry.modified = seen.modified;
  entry.rotten = false;
  entry.damage = seen.digest;
  return {entry, entry.digest != seen.digest, true};
}

/// Adds the findings, if the content is neither the good one nor an edit.
bool report_decay(const FileState& known, const Observation& seen, Record& record) {
  if (known.digest == seen.digest) return false;
  const bool is_emptied = seen.hollow != Hollow::no && !known.is_hollow && known.size > 0;
  const bool is_silent = known.rotten || is_same_time(known.modified, seen.modified);
  if (is_emptied) report_hollow(seen.hollow, known, record);
  if (is_silent || (known.damage == seen.digest && !is_emptied && seen.is_sound)) {
    record.findings.add_error(fail(Code::silent_change,
                                   "restore it, as with talus repair --from COPY, or use talus "
                                   "accept: its content changed while its time did not")
                                  .value());
  }
  return is_emptied || is_silent;
}

Judgement judge_change(const FileState* known, const Observation& seen, Intake intake,
                       Record& record) {
  if (known != nullptr && known->digest == seen.digest &&
      (seen.is_sound || known->damage != seen.digest)) {
    record.change = Change::unchanged;
    if (intake == Intake::damaged && !seen.is_sound) return acknowledge(*known, seen, record);
    // Taking the new time now is what lets decay be told from an edit later.
    FileState entry = state_from(seen);
    if (!entry.crc) entry.crc = known->crc;
    return {entry};
  }
  const bool is_known_damage = known != nullptr && known->damage == seen.digest;
  record.change = known == nullptr  ? Change::added
                  : is_known_damage ? Change::unchanged
                                    : Change::modified;
  if (intake == Intake::all && seen.is_sound) return {state_from(seen)};
  const bool has_decayed = known != nullptr && report_decay(*known, seen, record);
  if (is_known_damage || (intake == Intake::damaged && (has_decayed || !seen.is_sound))) {
    return acknowledge(known != nullptr ? *known : state_from(seen), seen, record);
  }
  if (has_decayed) {
    FileState entry = *known;
    entry.rotten = known->rotten || is_same_time(known->modified, seen.modified);
    return {entry, true};
  }
  if (intake != Intake::nothing)
    return {seen.is_sound ? std::optional(state_from(seen)) : std::nullopt};
  record.findings.add_error(fail(Code::file_changed,
                                 "the file {} and the baseline is frozen; use talus accept",
                                 known == nullptr ? "is new" : "was edited")
                                .value());
  return {};
}

}  // namespace

bool is_same_time(std::int64_t known, std::int64_t present) {
  constexpr std::array<std::int64_t, 6> kTicks{1,         100,           1'000,
                                               1'000'000, 1'000'000'000, 2'000'000'000};
  const std::uint64_t distance = static_cast<std::uint64_t>(std::max(known, present)) -
                                 static_cast<std::uint64_t>(std::min(known, present));
  return std::ranges::any_of(kTicks, [&](std::int64_t tick) {
    return present % tick == 0 && std::cmp_less(distance, tick);
  });
}

void turn_into_warnings(Findings& findings) {
  for (Finding& finding : findings) {
    if (std::exchange(finding.severity, Severity::warning) == Severity::error)
      finding.message.insert(0, "acknowledged: ");
  }
}

Judgement judge(const FileState* known, const Observation& seen, Intake intake, Record& record) {
  Judgement judgement = judge_change(known, seen, intake, record);
  if (known == nullptr) return judgement;
  if (!record.findings.empty()) record.last_good = known->last_sound;
  if (auto entry = judgement.entry) {
    entry->last_sound = known->last_sound;
    if (entry == *known) judgement.entry.reset();
  }
  return judgement;
}

Record missing_record(std::string path, const FileState& known, Intake intake) {
  Record record{.path = std::move(path), .change = Change::missing};
  if (intake == Intake::all || intake == Intake::damaged) return record;
  record.last_good = known.last_sound;
  record.findings.add_error(fail(Code::file_missing,
                                 "restore it, as with talus repair --from COPY, or use talus "
                                 "accept: a file of {} bytes is gone",
                                 known.size)
                                .value());
  return record;
}

}  // namespace talus
