#include "integrity/verdicts.h"

#include "integrity/one_byte.h"

namespace talus {

Result<bool> Verdicts::repair(const RepairOrder& order, Record& record) {
  const Result<Repaired> done = repairer_.repair(order);
  if (!done && done.error().reaction != Reaction::fail) return Failure(done.error());
  if (!done) {
    if (record.findings.empty()) return false;
    // Advice to repair gives way, but what a format or the disk has said stays.
    std::string& message = record.findings.back().message;
    message = (message.find("talus ") == std::string::npos ? message + "; " : "") +
              "it was not repaired: " + done.error().message;
    return false;
  }
  record.findings.clear();
  record.last_good = 0;
  record.skip_reason.clear();
  record.change = Change::repaired;
  record.remedy = done->remedy;
  record.kept = done->kept;
  return true;
}

Status Verdicts::note_age(const std::optional<FileState>& before, const FileState& after) {
  if (before && before->digest == after.digest) {
    if (after.doubt == Doubt::older) has_seen_older_ = true;
    if (after.has_alarm() || is_same_time(before->modified, after.modified)) return {};
    return baseline_.add_retiming(before->modified, after.modified);
  }
  if (before || after.modified > baseline_.entries().newest()) has_seen_newer_ = true;
  return {};
}

void Verdicts::mention_parity(const RepairOrder& order, Record& record) {
  if (const auto can = record.findings.empty() ? std::nullopt : repairer_.can_parity_mend(order))
    record.findings.back().message += *can ? "; talus repair can mend it from parity"
                                           : "; parity cannot mend it, so that needs a copy";
}

/// Returns whether it has found one.
bool Verdicts::mention_wrong_byte(const FileState& known, Record& record) {
  constexpr std::uint64_t kLargestToTry = 64 * kMiB;
  const auto finding = std::ranges::find(record.findings, Code::silent_change, &Finding::code);
  if (finding == record.findings.end() || finding->severity != Severity::error || !known.crc ||
      record.bytes != known.size)
    return false;
  if (known.size > kLargestToTry) {
    if (known.size <= kLargestToSearch)
      finding->message += "; if only one byte is wrong, talus repair needs no copy";
  } else if (const auto wrong =
                 open_file(run_, record.path)
                     .and_then([&](const auto& file) { return find_wrong_byte(*file, known); })
                     .value_or(std::nullopt)) {
    finding->offset = wrong->offset;
    finding->message =
        "run talus repair, which needs no copy for this: one byte changed while the file's time "
        "did not";
    return true;
  }
  return false;
}

Status Verdicts::on_present(const std::string& store_path, const std::optional<Known>& known,
                            Examined examined, std::vector<Record>& records) {
  Record& record = examined.record;
  EntryTable& entries = baseline_.entries();
  const std::optional<FileState> state =
      known ? std::optional(entries.state_of(known->entry)) : std::nullopt;
  const bool has_moved = known && known->store_path != store_path;
  Judgement judgement;
  if (examined.seen)
    judgement = judge(state ? &*state : nullptr, *examined.seen, options_.intake, record,
                      known ? known->doubt : Doubt::none);
  if (judgement.entry) TRY(note_age(state, *judgement.entry));
  // A list must not vouch for what the baseline does not.
  if (judgement.repair != Repair::never) record.sha256.clear();
  if (state && record.failed()) record.last_good = state->last_sound;
  if (has_moved) {
    record.change = Change::moved;
    record.from = scope_.spelling_of(path_from_store(known->store_path, baseline_.root()));
    if (options_.intake == Intake::nothing)
      record.findings.add_error(
          fail(Code::file_changed,
               "the file was moved and the baseline is frozen; use talus accept")
              .value());
  }
  if (options_.repairs &&
      judgement.repair >= (options_.is_forced ? Repair::if_forced : Repair::if_proven)) {
    const bool needs_proof = judgement.repair != Repair::always && !options_.is_forced;
    if (TRY(repair({record.path, known->store_path, *state, examined.seen, needs_proof}, record))) {
      examined.failed_members.clear();
      judgement.entry = {state->size, state->modified, state->digest, state->crc, state->is_hollow};
    }
  } else if (judgement.repair != Repair::never && !mention_wrong_byte(*state, record) &&
             judgement.repair == Repair::always) {
    mention_parity({record.path, known->store_path, *state}, record);
  }
  for (Record& member : examined.failed_members) {
    if (judgement.is_acknowledged) turn_into_warnings(member.findings);
  }
  // A file that failed stays among the oldest, so a sweep with a budget reports it again.
  const bool is_doubted = judgement.repair != Repair::never && !judgement.is_acknowledged &&
                          record.change != Change::repaired;
  const bool has_passed = examined.seen && !record.failed() && !is_doubted &&
                          (examined.failed_members.empty() || judgement.is_acknowledged);
  const bool takes_move = has_moved && options_.intake != Intake::nothing;
  if (takes_move) TRY(baseline_.remove(known->store_path));
  // A repair takes in no edit and no new file, which is a sweep's business.
  const bool takes_entry =
      judgement.entry && !has_moved &&
      (!options_.repairs || (state && state->digest == judgement.entry->digest));
  if (takes_move || takes_entry) {
    TRY(baseline_.put(store_path, judgement.entry ? *judgement.entry : *state,
                      has_passed || !known ? std::nullopt : std::optional(known->entry.checked)));
  }
  const bool is_as_recorded =
      has_passed && (!options_.repairs || record.change != Change::modified);
  if (known)
    entries.sighting(known->entry) = has_moved        ? Sighting::settled
                                     : is_as_recorded ? Sighting::checked
                                                      : Sighting::listed;
  std::ranges::move(examined.failed_members, std::back_inserter(records));
  records.push_back(std::move(record));
  return {};
}

Status Verdicts::on_missing(std::string path, const Known& known, std::vector<Record>& records) {
  FileState state = baseline_.entries().state_of(known.entry);
  Record& record = records.emplace_back(missing_record(std::move(path), state, options_.intake));
  baseline_.entries().sighting(known.entry) = Sighting::settled;
  if (!record.failed()) return baseline_.remove(known.store_path);
  const RepairOrder order{record.path, known.store_path, state};
  if (!options_.repairs) mention_parity(order, record);
  if (!options_.repairs || !TRY(repair(order, record))) return {};
  record.bytes = state.size;
  state.rotten = false;
  state.doubt = Doubt::none;
  state.bad.reset();
  return baseline_.put(known.store_path, state);
}

}  // namespace talus
