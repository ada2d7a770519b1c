#include "jobs/sweep/sweep.h"

#include <thread>

#include "core/path.h"
#include "io/hashing_source.h"
#include "jobs/sweep/judgement.h"
#include "jobs/sweep/opening.h"
#include "jobs/visit.h"

namespace talus {
namespace {

/// File times move in ticks, so a second write within the tick of the first would look like rot.
Status outwait_clock_tick(FileSource& source) {
  constexpr std::chrono::nanoseconds kTick = std::chrono::milliseconds(20);
  const std::chrono::nanoseconds age{nanoseconds_now() - source.stamp().modified};
  if (age < -kTick || age > kTick) return {};
  const std::int64_t modified = source.stamp().modified;
  std::this_thread::sleep_for(kTick - age);
  TRY(source.reload());
  return source.stamp().modified == modified ? Status() : changed_while_read();
}

/// False where that cannot be told, as below a folder that may not be read.
bool is_gone(const std::string& path, const Selection& selection) {
  const auto stamp = stamp_of(path, selection.follow_links ? Links::follow : Links::keep);
  return stamp ? !stamp->is_file() : errno == ENOENT || errno == ENOTDIR;
}

class Sweep {
 public:
  Sweep(Run& run, const SweepOptions& options) : run_(run), options_(options) {}

  Status sweep_all() {
    if (options_.budget) {
      run_.cancellation().set_deadline(Cancellation::Clock::now() + *options_.budget);
    }
    baseline_ = TRY(open_baseline(run_.inputs(), options_));
    Status status = options_.budget ? check_oldest_first() : check_files(run_.inputs().walk());
    if (status && is_listed_whole_) status = report_missing();
    // What a stopped sweep has learnt is kept too.
    TRY(baseline_->finish());
    return status;
  }

 private:
  Status check_oldest_first() {
    struct Waiting {
      std::int64_t checked;
      Address address;
    };
    std::vector<Waiting> queue;
    for_each_address(run_.inputs().walk(), [&](Address& address) {
      const auto* known = baseline_->entries().find(address.relative);
      if (known != nullptr && !address.obstacle) {
        baseline_->entries().sighting(*known) = Sighting::listed;
      }
      // Rot is reported every night, so it comes even before the files that were never checked.
      queue.push_back({known == nullptr      ? 0
                       : known->state.rotten ? -1
                                             : known->checked,
                       std::move(address)});
      return is_listed_whole_ = !run_.cancellation().stopped();
    });
    std::ranges::stable_sort(queue, {}, &Waiting::checked);
    std::vector<Address> addresses(queue.size());
    std::ranges::transform(queue, addresses.begin(),
                           [](Waiting& waiting) { return std::move(waiting.address); });
    const std::uint64_t total = std::exchange(queue, {}).size();
    TRY(check_files(walk_addresses(std::move(addresses))));
    note_coverage(is_listed_whole_ ? total : std::max(total, baseline_->entries().size()));
    return {};
  }

  void note_coverage(std::uint64_t total) {
    const std::uint64_t checked = checked_;
    const std::uint64_t percent = total == 0 ? 100 : 100 * checked / total;
    run_.summary().details.push_back({"coverage", Fields{{"checked", checked}, {"total", total}}});
    run_.summary().notes.push_back(fmt::format(
        "coverage: the budget allowed for {} of {} files ({}%)", checked, total, percent));
  }

  Status check_files(const std::shared_ptr<Cursor>& files) {
    return run_.for_each_file(files, [this](DiskFile& file, std::vector<Record>& records) {
      const Status status = check_file(file, records);
      if (status) ++checked_;
      if (!status && status.error().reaction != Reaction::abandon) run_.stop(status.error());
    });
  }

  /// Fails only if the baseline cannot be written, or the run is stopping.
  Status check_file(DiskFile& file, std::vector<Record>& records) {
    const Address& address = file.address();
    const auto* known = baseline_->entries().find(address.relative);
    if (!file.opened() && is_gone(address.path, run_.inputs().selection)) {
      if (known != nullptr) return note_missing(address.path, address.relative, records);
      // It came and went, or is a deleted folder that `accept` was given.
      if (!address.obstacle && (address.id != FileId{} || address.named)) return {};
    }
    if (file.opened()) file.set_opened(outwait_clock_tick(file.source()));
    const Status& opened = file.opened();
    HashingSource source(file.source());
    file.read_through(source);
    std::optional<Record> visited = visit(run_, verification_, file, /*named=*/false);
    const Result<Digest> digest = opened ? source.finish() : Failure(opened.error());
    if (!visited || (!digest && digest.error().reaction == Reaction::abandon)) {
      return with_reaction(Reaction::abandon, fail(Code::io_error, "the sweep was stopped"));
    }
    Record& record = *visited;
    const bool has_failed_member = record.failed_members > 0;
    if (!digest && opened && !record.failed()) record.findings.add_error(digest.error());

    const FileState present{source.size(), file.stamp().modified, digest.value_or(Digest{})};
    const bool is_as_known = digest && known != nullptr && known->state == present;
    if (!is_as_known &&
        ((!opened && opened.error().code == Code::file_changed) || file.has_changed())) {
      note_busy(known != nullptr, record);
    } else if (digest) {
      const bool is_sound = !record.failed() && !has_failed_member;
      const auto state = judge(known != nullptr ? &known->state : nullptr, present, is_sound,
                               options_.intake, record);
      if (state) TRY(baseline_->put(address.relative, *state));
    }
    // A file that failed stays among the oldest, so a sweep with a budget reports it again.
    if (known != nullptr) {
      baseline_->entries().sighting(*known) =
          digest && !record.failed() && !has_failed_member ? Sighting::checked : Sighting::listed;
    }
    records.push_back(std::move(record));
    return {};
  }

  /// What was read is neither the old file nor the new, so nothing is made of it.
  void note_busy(bool is_known, Record& record) const {
    record.findings.assign(
        {to_finding(changed_while_read().value(),
                    options_.intake == Intake::edits ? Severity::warning : Severity::error)});
    record.skip_reason.clear();
    record.change = is_known ? Change::modified : Change::added;
  }

  Status note_missing(const std::string& path, const std::string& relative,
                      std::vector<Record>& records) {
    const auto& known = *baseline_->entries().find(relative);
    if (baseline_->entries().sighting(known).exchange(Sighting::missing) == Sighting::missing) {
      return {};
    }
    records.push_back(missing_record(path, known.state, options_.intake));
    return options_.intake == Intake::all ? baseline_->remove(relative) : Status();
  }

  Status report_missing() {
    const Inputs& inputs = run_.inputs();
    for (const std::string& root : inputs.paths) {
      const std::string place = inputs.place(root);
      const auto is_wanted = [&](const std::string& path) {
        return is_within(path, place) && inputs.selection.takes_path(path);
      };
      for (const std::string& relative : TRY(baseline_->unseen_paths(is_wanted))) {
        const std::string path =
            join_path(root, confined_path(std::string_view(relative).substr(place.size())));
        std::vector<Record> records;
        if (is_gone(path, inputs.selection)) TRY(note_missing(path, relative, records));
        run_.publish(records);
        TRY(run_.check());
      }
    }
    return {};
  }

  Run& run_;
  const SweepOptions& options_;
  const Action verification_ = verification();
  std::unique_ptr<Baseline> baseline_;
  std::atomic<std::uint64_t> checked_ = 0;
  bool is_listed_whole_ = true;
};

}  // namespace

Status sweep(Run& run, const SweepOptions& options) { return Sweep(run, options).sweep_all(); }

}  // namespace talus
