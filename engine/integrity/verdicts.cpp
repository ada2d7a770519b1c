#include "integrity/verdicts.h"

#include "integrity/one_byte.h"
#include "integrity/parity_upkeep.h"

namespace talus {
namespace {

/// A message begins with the fact, and ends with what to do.
void advise(Record& record, std::string_view advice) {
  if (!record.findings.empty() && !advice.empty())
    record.findings.back().message += fmt::format("; {}", advice);
}

}  // namespace

/// A failure that ends the run still lets the baseline learn where the file has moved to.
bool Verdicts::repair(const RepairOrder& order, Record& record) {
  const Result<Repaired> done = repairer_.repair(order);
  if (!done) {
    if (done.error().reaction == Reaction::stop_run) run_.stop(done.error());
    advise(record, "it was not repaired: " + done.error().message);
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

/// Returns whether it has found one.
bool Verdicts::note_wrong_byte(const FileState& known, Record& record) {
  constexpr std::uint64_t kLargestToTry = 64 * kMiB;
  const auto finding = std::ranges::find(record.findings, Code::silent_change, &Finding::code);
  if (finding == record.findings.end() || finding->severity != Severity::error ||
      record.bytes != known.size || known.size > kLargestToTry)
    return false;
  const auto wrong = open_file(run_, record.path)
                         .and_then([&](const auto& file) { return find_wrong_byte(*file, known); })
                         .value_or(std::nullopt);
  if (!wrong) return false;
  finding->offset = wrong->offset;
  finding->message = "one byte changed while the file's time did not";
  return true;
}

std::string Verdicts::cure_for(const RepairOrder& order, Record& record) {
  const std::string_view command = order.seen ? "talus repair --rotten" : "talus repair";
  if (const auto& store = baseline_.original())
    return fmt::format("run {} --from {}", command, *store);
  const bool is_one_byte = order.seen && note_wrong_byte(order.good, record);
  const std::optional<bool> can_mend = repairer_.can_parity_mend(order);
  if (parity_ != nullptr) parity_->note_damage(order.good, can_mend);
  if (can_mend == true) return fmt::format("{} can mend it from parity", command);
  if (is_one_byte) return fmt::format("{} needs no copy for that", command);
  return fmt::format("{}run {} --from COPY", can_mend ? "parity cannot mend it, so " : "", command);
}

Judgement Verdicts::judge_present(const std::optional<Known>& known, const Observation& seen,
                                  Record& record) {
  const FileState state = known ? baseline_.entries().state_of(known->entry) : FileState{};
  if (baseline_.original())
    return judge_copy(known ? &state : nullptr, seen, options_.intake, record);
  return judge(known ? &state : nullptr, seen, options_.intake, record,
               known ? known->doubt : Doubt::none);
}

void Verdicts::note_move(const Known& known, Judgement& judgement, Record& record) {
  record.change = Change::moved;
  record.from = scope_.spelling_of(path_from_store(known.store_path, baseline_.root()));
  if (options_.intake == Intake::nothing) {
    record.findings.add_error(
        fail(Code::file_changed, "the file was moved and the baseline is frozen").value());
    if (judgement.repair == Repair::never) judgement.advice = "if that was meant, run talus accept";
  } else if (baseline_.original() && record.findings.empty()) {
    record.skip_reason.clear();
    record.findings.warn(
        fail(Code::file_changed, "the store has this file as {}", known.store_path));
  }
}

Status Verdicts::update_entry(const std::string& store_path, const std::optional<Known>& known,
                              const Judgement& judgement, bool has_passed) {
  const std::optional<std::int64_t> checked =
      has_passed || !known ? std::nullopt : std::optional(known->entry.checked);
  if (known && known->store_path != store_path) {
    if (options_.intake == Intake::nothing) return {};
    if (!known->has_successor) TRY(baseline_.remove(known->store_path));
    return baseline_.put(
        store_path, judgement.entry.value_or(baseline_.entries().state_of(known->entry)), checked);
  }
  if (!judgement.entry) return {};
  const bool keeps_content = known && known->entry.digest == judgement.entry->digest;
  return keeps_content || options_.takes_edits()
             ? baseline_.put(store_path, *judgement.entry, checked)
             : Status();
}

Status Verdicts::on_present(const std::string& store_path, const std::optional<Known>& known,
                            Examined examined, std::vector<Record>& records) {
  Record& record = examined.record;
  const std::optional<Observation>& seen = examined.seen;
  Judgement judgement = seen ? judge_present(known, *seen, record) : Judgement{};
  const bool has_moved = known && known->store_path != store_path;
  if (has_moved) note_move(*known, judgement, record);
  if (known) {
    const FileState state = baseline_.entries().state_of(known->entry);
    if (record.failed()) record.last_good = state.last_sound;
    if (const auto& entry = judgement.entry; entry && seen && seen->role == FileRole::content &&
                                             entry->digest == state.digest && !entry->has_alarm() &&
                                             !is_same_time(state.modified, entry->modified))
      TRY(baseline_.add_retiming(state.modified, entry->modified));
    if (judgement.repair != Repair::never) {
      // A list must not vouch for what the baseline does not.
      record.sha256.clear();
      const RepairOrder order{record.path, known->store_path, state, seen,
                              judgement.repair != Repair::always && !options_.is_forced};
      if (options_.repairs && (options_.is_forced || judgement.repair >= Repair::if_proven)) {
        judgement.advice = {};
        if (repair(order, record)) {
          examined.failed_members.clear();
          judgement.entry = state.without_alarm();
        }
      } else if (judgement.advice.empty() && judgement.repair >= Repair::if_proven) {
        advise(record, (order.needs_proof ? "if it is only cut, " : "") + cure_for(order, record));
      } else if (parity_ != nullptr) {
        parity_->note_damage(state, std::nullopt);
      }
    }
  }
  advise(record, judgement.advice);
  for (Record& member : examined.failed_members) {
    if (judgement.is_acknowledged) turn_into_warnings(member.findings);
  }
  // A file that failed stays among the oldest, so a sweep with a budget reports it again.
  const bool is_doubted = judgement.repair != Repair::never && !judgement.is_acknowledged &&
                          record.change != Change::repaired;
  const bool has_passed = seen && !record.failed() && !is_doubted &&
                          (examined.failed_members.empty() || judgement.is_acknowledged);
  TRY(update_entry(store_path, known, judgement, has_passed));
  const bool is_as_recorded =
      has_passed && (options_.takes_edits() || record.change != Change::modified);
  if (known && !known->has_successor)
    baseline_.entries().sighting(known->entry) = has_moved        ? Sighting::settled
                                                 : is_as_recorded ? Sighting::checked
                                                                  : Sighting::listed;
  std::ranges::move(examined.failed_members, std::back_inserter(records));
  records.push_back(std::move(record));
  return {};
}

Status Verdicts::on_missing(std::string path, const Known& known, bool may_come_back,
                            std::vector<Record>& records) {
  const FileState state = baseline_.entries().state_of(known.entry);
  baseline_.entries().sighting(known.entry) = Sighting::settled;
  Record& record = records.emplace_back(Record{.path = std::move(path), .change = Change::missing});
  if (is_accepting(options_.intake)) {
    record.remedy = "forgotten, since it is gone";
    return baseline_.remove(known.store_path);
  }
  record.last_good = state.last_sound;
  if (baseline_.original() && options_.intake == Intake::edits && !options_.repairs) {
    record.findings.warn(
        fail(Code::file_missing, "the store has a file of {} bytes here", state.size));
    return {};
  }
  record.findings.push_back(
      to_finding(fail(Code::file_missing, "a file of {} bytes is gone", state.size).value(),
                 options_.leaves_missing ? Severity::warning : Severity::error));
  const RepairOrder order{record.path, known.store_path, state};
  if (!options_.repairs || options_.leaves_missing) {
    advise(record,
           "if that was meant, run talus accept --missing; if not, " + cure_for(order, record));
  } else if (!may_come_back) {
    advise(record, "it was not repaired: the rest of its repository must come back first");
  } else if (repair(order, record)) {
    record.bytes = state.size;
    FileState restored = state.without_alarm();
    restored.damage = state.damage;
    return baseline_.put(known.store_path, restored);
  }
  return {};
}

Status Verdicts::on_working_file(const Known& known) {
  baseline_.entries().sighting(known.entry) = Sighting::settled;
  return options_.intake == Intake::nothing ? Status() : baseline_.remove(known.store_path);
}

}  // namespace talus
