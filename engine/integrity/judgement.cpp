// An edit changes a file's time, and decay does not. So other content under the same time is decay,
// and so is a file that has lost all its content, whatever its time. Decay leaves the entry with
// the good content, which is what keeps the alarm on and lets the file be repaired.
#include "integrity/judgement.h"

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
  record.findings.add_error(fail(code, "it had {} bytes of content, and is now {}", known.size,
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
  entry.doubt = Doubt::none;
  entry.bad.reset();
  return {entry, entry.digest != seen.digest ? Repair::always : Repair::never, true};
}

bool is_emptied(const FileState& known, const Observation& seen) {
  return seen.hollow != Hollow::no && !known.is_hollow && known.size > 0;
}

/// Whether nobody has written to the file, as far as its time and the content last seen tell.
bool is_unwritten(const FileState& known, const Observation& seen) {
  return is_same_time(known.modified, seen.modified) ||
         (known.bad &&
          (known.bad->digest == seen.digest || is_same_time(known.bad->modified, seen.modified)));
}

Judgement keep_rotten(FileState entry, const Observation& seen) {
  const bool is_rot = is_unwritten(entry, seen);
  const bool is_hollowed = is_emptied(entry, seen);
  entry.rotten |= is_same_time(entry.modified, seen.modified);
  if (is_hollowed || (is_rot && entry.rotten)) entry.bad = {seen.digest, seen.modified};
  if (is_hollowed)
    return {entry, Repair::always, false,
            seen.hollow == Hollow::lfs_pointer ? "run git lfs pull" : ""};
  // Rot adds no bytes, but a program that keeps a file's time may.
  if (is_rot && (seen.size <= entry.size || !seen.is_sound)) return {entry, Repair::always};
  return {entry, Repair::if_proven, false,
          seen.is_sound ? "if it is as it should be, run talus accept" : ""};
}

Failure explain(Doubt doubt) {
  switch (doubt) {
    case Doubt::shifted_time:
      return fail(Code::silent_change,
                  "its content changed, and its time only shifted with those of other files");
    case Doubt::lost_time:
      return fail(Code::silent_change,
                  "its content changed when unchanged files got new times too");
    case Doubt::mass_change:
      return fail(Code::mass_change, "over half of the files changed at once");
    default: return fail(Code::file_changed, "it is older than the version in the baseline");
  }
}

/// Nothing if the change is an edit beyond doubt.
std::optional<Judgement> keep_in_doubt(FileState entry, const Observation& seen, Doubt tonight,
                                       Record& record) {
  const bool is_as_doubted = entry.doubt != Doubt::none && is_unwritten(entry, seen);
  if (entry.doubt == Doubt::none) entry.bad.reset();
  // A doubt stands until it is accepted. An older version, though, is settled by a newer one.
  if (!is_as_doubted && (entry.doubt == Doubt::none || entry.doubt == Doubt::older))
    entry.doubt = tonight;
  if (entry.doubt == Doubt::none) return std::nullopt;
  const bool is_first_seen = !entry.bad || entry.doubt == Doubt::older;
  if (is_as_doubted || is_first_seen) entry.bad = {seen.digest, seen.modified};
  if (seen.is_sound) {
    record.findings.warn(explain(entry.doubt));
    record.skip_reason.clear();
  }
  if (entry.doubt == Doubt::shifted_time && (is_as_doubted || is_first_seen))
    return Judgement{entry, Repair::always, false,
                     "if that is an edit, run talus accept, and else talus repair --rotten"};
  if (!seen.is_sound) return Judgement{entry, Repair::if_proven};
  return Judgement{entry, entry.doubt == Doubt::lost_time ? Repair::if_proven : Repair::if_forced,
                   false,
                   "if that is an edit, run talus accept, and else talus repair --rotten --force"};
}

/// Adds the findings, if the content is neither the good one nor an edit.
bool report_decay(const FileState& known, const Observation& seen, Record& record) {
  if (known.digest == seen.digest) return false;
  const bool is_hollowed = is_emptied(known, seen);
  const bool is_silent = known.rotten || is_same_time(known.modified, seen.modified);
  if (is_hollowed) report_hollow(seen.hollow, known, record);
  if (known.rotten && known.bad && !is_hollowed && !is_unwritten(known, seen)) {
    record.findings.add_error(
        fail(Code::silent_change, "it was edited after it had rotted").value());
  } else if (is_silent || (known.damage == seen.digest && !is_hollowed && seen.is_sound)) {
    record.findings.add_error(
        fail(Code::silent_change, "its content changed while its time did not").value());
  }
  return is_hollowed || is_silent;
}

/// Whoever accepts a folder means the changes that they know of.
std::optional<Judgement> refuse_unreported_rot(const FileState& known, const Observation& seen,
                                               Intake intake, Doubt doubt, Record& record) {
  const bool was_reported =
      known.damage == seen.digest || (known.bad ? known.bad->digest == seen.digest : known.rotten);
  if (seen.is_named || was_reported) return std::nullopt;
  if (is_emptied(known, seen) || is_unwritten(known, seen)) {
    // Damage that is only acknowledged keeps its cure.
    if (intake == Intake::damaged) return std::nullopt;
    if (!report_decay(known, seen, record)) record.findings.add_error(explain(known.doubt).value());
  } else if (doubt == Doubt::shifted_time || doubt == Doubt::lost_time) {
    record.findings.add_error(explain(doubt).value());
  } else {
    return std::nullopt;
  }
  return Judgement{std::nullopt, Repair::if_forced, false,
                   "no sweep has reported that, so it is taken in only if it is named"};
}

Judgement take_in(const FileState* known, const Observation& seen, Record& record) {
  record.remedy = known == nullptr           ? "taken in as a new file"
                  : is_emptied(*known, seen) ? "taken in, although it has lost all its content"
                  : is_same_time(known->modified, seen.modified) ||
                          (known->rotten && is_unwritten(*known, seen))
                      ? "taken in, although its content changed while its time did not"
                      : "taken in as an edit";
  return {state_from(seen)};
}

Judgement judge_change(const FileState* known, const Observation& seen, Intake intake, Doubt doubt,
                       Record& record) {
  if (!seen.is_readable) {
    return {std::nullopt, known == nullptr             ? Repair::never
                          : is_unwritten(*known, seen) ? Repair::always
                                                       : Repair::if_forced};
  }
  if (known != nullptr && known->digest == seen.digest &&
      (seen.is_sound || known->damage != seen.digest)) {
    record.change = Change::unchanged;
    if (intake == Intake::damaged && !seen.is_sound) return acknowledge(*known, seen, record);
    // Taking the new time now is what lets decay be told from an edit later.
    FileState entry = state_from(seen);
    if (!entry.crc) entry.crc = known->crc;
    return {.entry = entry,
            .advice = seen.is_sound ? ""
                                    : "it already was so when the baseline recorded it; talus "
                                      "accept --damaged acknowledges that"};
  }
  const bool is_known_damage = known != nullptr && known->damage == seen.digest;
  record.change = known == nullptr  ? Change::added
                  : is_known_damage ? Change::unchanged
                                    : Change::modified;
  if (known != nullptr && seen.role == FileRole::working && !is_unwritten(*known, seen))
    known = nullptr;  // its program has replaced it
  if (known != nullptr && is_accepting(intake)) {
    if (const auto refused = refuse_unreported_rot(*known, seen, intake, doubt, record))
      return *refused;
  }
  if (intake == Intake::all && seen.is_sound) return take_in(known, seen, record);
  const bool has_decayed = known != nullptr && report_decay(*known, seen, record);
  if (is_known_damage || (intake == Intake::damaged && (has_decayed || !seen.is_sound))) {
    return acknowledge(known != nullptr ? *known : state_from(seen), seen, record);
  }
  if (has_decayed) return keep_rotten(*known, seen);
  if (known != nullptr && intake == Intake::edits) {
    if (const auto doubted = keep_in_doubt(*known, seen, doubt, record)) return *doubted;
    if (!seen.is_sound) return {std::nullopt, Repair::if_proven};
  }
  if (intake == Intake::damaged) return take_in(known, seen, record);
  if (intake != Intake::nothing)
    return {seen.is_sound ? std::optional(state_from(seen)) : std::nullopt};
  record.findings.add_error(fail(Code::file_changed, "the file {} and the baseline is frozen",
                                 record.change == Change::added ? "is new" : "was edited")
                                .value());
  return {.advice = "if that was meant, run talus accept"};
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

Judgement judge(const FileState* known, const Observation& seen, Intake intake, Record& record,
                Doubt doubt) {
  Judgement judgement =
      judge_change(known, seen, intake == Intake::losses ? Intake::edits : intake, doubt, record);
  if (known == nullptr) return judgement;
  if (!record.findings.empty()) record.last_good = known->last_sound;
  if (auto entry = judgement.entry) {
    entry->last_sound = known->last_sound;
    if (entry == *known) judgement.entry.reset();
  }
  return judgement;
}

Judgement judge_copy(const FileState* known, const Observation& seen, Intake intake,
                     Record& record) {
  // What has befallen the store's file says nothing of this one.
  FileState good = known != nullptr ? known->without_alarm() : FileState{};
  if (known != nullptr) good.damage = known->damage;
  Judgement judgement = judge(known != nullptr ? &good : nullptr, seen, intake, record);
  if (record.change == Change::unchanged || record.failed()) return judgement;
  record.skip_reason.clear();
  record.findings.warn(
      fail(Code::file_changed, "{}",
           known == nullptr ? "the store has no such file" : "the store's file has other content"));
  return {std::nullopt, known != nullptr ? Repair::if_forced : Repair::never};
}

}  // namespace talus
