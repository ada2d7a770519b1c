#include "jobs/sweep/verdicts.h"

#include "core/path.h"
#include "jobs/sweep/one_byte.h"
#include "jobs/sweep/repair.h"

namespace talus {

std::string Verdicts::spelling_of(const std::string& store_path) const {
  std::string whole = path_from_store(store_path, baseline_.root());
  const auto found = scope_.find(whole);
  return found ? found->path : whole;
}

Result<bool> Verdicts::repair(const Known& known, const std::optional<Observation>& seen,
                              Record& record) {
  const FileState good = baseline_.entries().state_of(known.entry);
  RepairOrder order{record.path,
                    good,
                    seen ? std::optional(std::pair(seen->size, seen->modified)) : std::nullopt,
                    {},
                    options_.dry_run};
  // A copy may be of the store or of a PATH, and from before a move or after it.
  for (const std::string& copy : options_.copies) {
    order.copies.push_back(join_path(copy, known.store_path));
    for (const std::string& root : run_.inputs().paths) {
      if (is_within(record.path, root))
        order.copies.push_back(
            join_path(copy, confined_path(std::string_view(record.path).substr(root.size()))));
    }
  }
  const Result<std::string> done = repair_file(order, run_.cancellation());
  if (!done && done.error().reaction != Reaction::fail) return Failure(done.error());
  if (!done) {
    if (!record.findings.empty())
      record.findings.back().message = "it was not repaired: " + done.error().message;
    return false;
  }
  record.findings.clear();
  record.last_good = 0;
  record.skip_reason.clear();
  record.change = Change::repaired;
  record.remedy = *done;
  return true;
}

void Verdicts::mention_wrong_byte(const FileState& known, Record& record) {
  constexpr std::uint64_t kLargestToTry = 64 * kMiB;
  const auto finding = std::ranges::find(record.findings, Code::silent_change, &Finding::code);
  if (finding == record.findings.end() || finding->severity != Severity::error || !known.crc ||
      record.bytes != known.size)
    return;
  FileSource file(run_.cancellation());
  if (known.size > kLargestToTry) {
    if (known.size <= kLargestToSearch)
      finding->message += "; if only one byte is wrong, talus repair needs no copy";
  } else if (const auto wrong = file.open(record.path.c_str())
                                    ? find_wrong_byte(file, known).value_or(std::nullopt)
                                    : std::nullopt) {
    finding->offset = wrong->offset;
    finding->message =
        "run talus repair, which needs no copy for this: one byte changed while the file's time "
        "did not";
  }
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
    judgement = judge(state ? &*state : nullptr, *examined.seen, options_.intake, record);
  if (state && record.failed()) record.last_good = state->last_sound;
  if (has_moved) {
    record.change = Change::moved;
    record.from = spelling_of(known->store_path);
    if (options_.intake == Intake::nothing)
      record.findings.add_error(
          fail(Code::file_changed,
               "the file was moved and the baseline is frozen; use talus accept")
              .value());
  }
  if (judgement.has_decayed && options_.repairs) {
    if (TRY(repair(*known, examined.seen, record))) {
      examined.failed_members.clear();
      judgement.entry = {state->size, state->modified, state->digest, state->crc, state->is_hollow};
    }
  } else if (judgement.has_decayed) {
    mention_wrong_byte(*state, record);
  }
  for (Record& member : examined.failed_members) {
    if (judgement.is_acknowledged) turn_into_warnings(member.findings);
  }
  // A file that failed stays among the oldest, so a sweep with a budget reports it again.
  const bool has_passed = examined.seen && !record.failed() &&
                          (examined.failed_members.empty() || judgement.is_acknowledged);
  const bool takes_move = has_moved && options_.intake != Intake::nothing;
  if (takes_move) TRY(baseline_.remove(known->store_path));
  // A repair takes in no edit and no new file, which is a sweep's business.
  const bool takes_entry =
      judgement.entry && (!options_.repairs || judgement.has_decayed) && !has_moved;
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
  if (!options_.repairs || !TRY(repair(known, std::nullopt, record))) return {};
  record.bytes = state.size;
  state.rotten = false;
  return baseline_.put(known.store_path, state);
}

}  // namespace talus
