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
  entry.rotten |= is_same_time(entry.modified, seen.modified);
  if (is_rot && entry.rotten) entry.bad = {seen.digest, seen.modified};
  // Rot adds no bytes, but a program that keeps a file's time may.
  const bool is_plain_rot = is_rot && (seen.size <= entry.size || !seen.is_sound);
  return {entry, is_plain_rot || is_emptied(entry, seen) ? Repair::always : Repair::if_proven};
}

Failure explain(Doubt doubt) {
  constexpr std::string_view kAdvice = "use talus accept if this is an edit, or else talus repair";
  switch (doubt) {
    case Doubt::shifted_time:
      return fail(Code::silent_change,
                  "{}: its content changed, and its time only shifted with those of other files",
                  kAdvice);
    case Doubt::lost_time:
      return fail(Code::silent_change,
                  "{} --force: its content changed when unchanged files got new times too",
                  kAdvice);
    case Doubt::mass_change:
      return fail(Code::mass_change, "{} --force: over half of the files changed at once", kAdvice);
    default:
      return fail(Code::file_changed, "{} --force: the baseline knows a newer version", kAdvice);
  }
}

/// Nothing if the change is an edit beyond doubt.
std::optional<Judgement> keep_in_doubt(FileState entry, const Observation& seen, Doubt tonight,
                                       Record& record) {
  const bool is_as_doubted = entry.doubt != Doubt::none && is_unwritten(entry, seen);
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
    return Judgement{entry, Repair::always};
  return Judgement{entry, entry.doubt == Doubt::lost_time || !seen.is_sound ? Repair::if_proven
                                                                            : Repair::if_forced};
}

/// Adds the findings, if the content is neither the good one nor an edit.
bool report_decay(const FileState& known, const Observation& seen, Record& record) {
  if (known.digest == seen.digest) return false;
  const bool is_hollowed = is_emptied(known, seen);
  const bool is_silent = known.rotten || is_same_time(known.modified, seen.modified);
  if (is_hollowed) report_hollow(seen.hollow, known, record);
  if (known.rotten && known.bad && !is_hollowed && !is_unwritten(known, seen)) {
    record.findings.add_error(
        fail(Code::silent_change,
             "use talus accept if it is sound now: it was edited after it had rotted")
            .value());
  } else if (is_silent || (known.damage == seen.digest && !is_hollowed && seen.is_sound)) {
    record.findings.add_error(fail(Code::silent_change,
                                   "restore it, as with talus repair --from COPY, or use talus "
                                   "accept: its content changed while its time did not")
                                  .value());
  }
  return is_hollowed || is_silent;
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
  if (has_decayed) return keep_rotten(*known, seen);
  if (known != nullptr && intake == Intake::edits) {
    if (const auto doubted = keep_in_doubt(*known, seen, doubt, record)) return *doubted;
    if (!seen.is_sound) return {std::nullopt, Repair::if_proven};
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

Judgement judge(const FileState* known, const Observation& seen, Intake intake, Record& record,
                Doubt doubt) {
  Judgement judgement = judge_change(known, seen, intake, doubt, record);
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
