#include "integrity/sweep.h"

#include <filesystem>
#include <set>
#include <string>
#include <vector>

#include "core/path.h"
#include "dataset/check.h"
#include "integrity/opening.h"
#include "integrity/parity_upkeep.h"
#include "integrity/store_root.h"
#include "integrity/undecided.h"
#include "proof/audit.h"
#include "store/disk.h"

namespace talus {
namespace {

/// Those in a table such as /etc/fstab that concern the sweep, by their paths in the store.
std::set<std::string> mounts_in(const char* table, const std::string& store, const Scope& scope) {
  std::set<std::string> found;
  for (const std::string& folder : mount_points_in(table)) {
    if (!is_within(folder, store) && !scope.find(folder)) continue;
    const std::string path = std::filesystem::path(folder).lexically_relative(store);
    found.insert(path == "." ? "" : path);
  }
  return found;
}

/// Notes in the baseline which folders are mounted now. Returns the absolute paths of those that
/// were or should be, and hold none of their files.
Result<std::vector<std::string>> survey_mount_points(Baseline& baseline, const Scope& scope) {
  const std::string& store = baseline.root();
  const std::set<std::string> before = TRY(baseline.mount_points());
  std::set<std::string> now = mounts_in("/proc/self/mounts", store, scope);
  std::set<std::string> expected = mounts_in("/etc/fstab", store, scope);
  expected.insert(before.begin(), before.end());
  std::vector<std::string> absent;
  for (const std::string& folder : expected) {
    if (now.contains(folder)) continue;
    bool has_entries = false;
    const bool has_files = TRY(baseline.any_path_in(folder, [&](std::string_view path) {
      has_entries = true;
      const auto stamp = stamp_of(path_from_store(path, store));
      const auto* entry = baseline.entries().find(path);
      return stamp && entry != nullptr && stamp->size == entry->size;
    }));
    if (!has_entries || has_files) continue;
    now.insert(folder);
    absent.push_back(path_from_store(folder, store));
  }
  if (now != before) TRY(baseline.set_mount_points(now));
  return absent;
}

class Sweep {
 public:
  Sweep(Run& run, const SweepOptions& options, const Examiner& examiner, Baseline& baseline,
        const Scope& scope, Repairer& repairer, ParityUpkeep* parity)
      : run_(run),
        options_(options),
        examiner_(examiner),
        baseline_(baseline),
        repairer_(repairer),
        parity_(parity),
        working_files_(run, baseline),
        verdicts_(run, options, baseline, scope, repairer, parity),
        undecided_(run, baseline, scope, verdicts_, working_files_) {}

  Status sweep_all() {
    Status status = options_.budget ? check_oldest_first() : check_files(run_.inputs().walk());
    if (status && !linked_folders_.empty()) status = check_behind_links();
    if (status) {
      status = undecided_.settle({compared_, changed_}, is_listed_whole_);
    } else if (!options_.repairs && !is_accepting(options_.intake)) {
      std::ignore = undecided_.settle_rot();  // the reason for the stop is the one to tell
    }
    if (status && parity_ != nullptr) status = parity_->renew();
    // What a stopped sweep has learnt is kept too.
    TRY(baseline_.finish());
    if (status && parity_ != nullptr) status = parity_->finish();
    if (const auto& store = baseline_.original()) {
      run_.summary().notes.push_back(fmt::format(
          "this is a copy of {}, so nothing was recorded; talus accept would make it the store",
          *store));
    }
    if (status && options_.budget && checked_ == 0 && has_run_out_)
      return fail(Code::limit_exceeded, "no file was checked within the budget; give it more time");
    return status;
  }

 private:
  /// A walk does not enter a folder that has become a link, but its known files must be watched.
  Status note_link(const Address& address, Record& record) {
    if (!is_folder(address.path) ||
        !TRY(baseline_.any_path_in(address.relative, [](std::string_view) { return true; })))
      return {};
    record.skip_reason.clear();
    record.findings.warn(
        fail(Code::file_changed,
             "this folder has become a link, so new files in it are not seen; use --follow-links"));
    const std::lock_guard lock(mutex_);
    linked_folders_.push_back(address);
    return {};
  }

  Status check_behind_links() {
    std::vector<Address> addresses;
    for (const Address& link : std::exchange(linked_folders_, {})) {
      TRY(baseline_.any_path_in(link.relative, [&](std::string_view known) {
        const std::string path = link.path + std::string(known.substr(link.relative.size()));
        if (run_.inputs().selection.takes_path(std::string(known)))
          addresses.push_back({path, std::string(known)});
        return false;
      }));
    }
    return check_files(walk_addresses(std::move(addresses)));
  }

  /// A file that outlasts nearly the whole budget will do so every night.
  void note_out_of_time(const DiskFile& file, Context::Clock::time_point began,
                        std::vector<Record>& records) {
    if (!options_.budget || !run_.check() || began - began_ > *options_.budget / 10 ||
        file.stamp().size <= kBlockSize)
      return;
    Record& record = records.emplace_back(Record{.path = file.address().path});
    record.findings.warn(fail(Code::limit_exceeded,
                              "the budget is too short to check this file; give it more time"));
  }
  Status check_oldest_first() {
    struct Waiting {
      std::int64_t checked;
      Address address;
    };
    EntryTable& entries = baseline_.entries();
    std::vector<Waiting> queue;
    for_each_address(run_.inputs().walk(), [&](Address& address) {
      const auto* known = entries.find(address.relative);
      if (known != nullptr && !address.obstacle) entries.sighting(*known) = Sighting::listed;
      if (known == nullptr && !address.obstacle) unread_.emplace(address.relative, address.path);
      // Decay is reported every night, so it comes even before the files that were never checked.
      queue.push_back({known == nullptr                  ? 0
                       : entries.state_of(*known).rotten ? -1
                                                         : known->checked,
                       std::move(address)});
      return is_listed_whole_ = !run_.is_stopping();
    });
    std::ranges::stable_sort(queue, {}, &Waiting::checked);
    std::vector<Address> addresses(queue.size());
    std::ranges::transform(queue, addresses.begin(),
                           [](Waiting& waiting) { return std::move(waiting.address); });
    const std::uint64_t total = std::exchange(queue, {}).size();
    TRY(check_files(walk_addresses(std::move(addresses))));
    note_coverage(is_listed_whole_ ? total : std::max(total, entries.size()));
    if (entries.count(Sighting::none) == 0) return {};
    for (const auto& [relative, path] : unread_) undecided_.note_unread({path, relative});
    return {};
  }

  void note_coverage(std::uint64_t total) {
    const std::uint64_t checked = checked_;
    has_run_out_ = checked < total;
    const std::uint64_t percent = total == 0 ? 100 : 100 * checked / total;
    run_.summary().details.push_back({"coverage", Fields{{"checked", checked}, {"total", total}}});
    run_.summary().notes.push_back(fmt::format(
        "coverage: the budget allowed for {} of {} files ({}%)", checked, total, percent));
  }

  Status check_files(const std::shared_ptr<Cursor>& files) {
    return run_.for_each_file(files, [this](DiskFile& file, std::vector<Record>& records) {
      const auto began = options_.budget ? Context::Clock::now() : began_;
      const Status status = check_file(file, records);
      if (status) ++checked_;
      if (!status && status.error().reaction == Reaction::abandon)
        note_out_of_time(file, began, records);
      if (!status && status.error().reaction != Reaction::abandon) run_.stop(status.error());
    });
  }

  /// Fails only if the baseline cannot be written, or the run is stopping.
  Status check_file(DiskFile& file, std::vector<Record>& records) {
    const Address& address = file.address();
    EntryTable& entries = baseline_.entries();
    const auto* known = entries.find(address.relative);
    if (!file.opened() && is_gone(address.path, run_.inputs())) {
      if (known != nullptr) {
        entries.sighting(*known) = Sighting::none;
        undecided_.note_vanished(address);
        return {};
      }
      // It came and went, or is a deleted folder that `accept` was given.
      if (!address.obstacle && (address.id.is_on_disk() || address.named)) return {};
    }
    if (!address.obstacle && working_files_.is_scratch(address.relative)) {
      records.push_back({.path = address.path, .skip_reason = "it is a database's working file"});
      return known != nullptr ? verdicts_.on_working_file({address.relative, *known}) : Status();
    }
    if (known != nullptr) return check_known(file, *known, records);
    Examined examined = TRY(examiner_.examine_file(file, nullptr));
    if (address.obstacle && !examined.record.skip_reason.empty())
      TRY(note_link(address, examined.record));
    if (examined.seen) repairer_.note_moved(*examined.seen, address.path);
    if (options_.budget) {
      const std::lock_guard lock(mutex_);
      unread_.erase(address.relative);
    }
    if (!examined.seen || !examined.seen->is_readable || !undecided_.may_be_known(*examined.seen))
      return verdicts_.on_present(address.relative, std::nullopt, std::move(examined), records);
    undecided_.hold(address.relative, std::move(examined));
    return {};
  }

  Status check_known(DiskFile& file, const EntryTable::Entry& known, std::vector<Record>& records) {
    const std::string& store_path = file.address().relative;
    const FileState state = baseline_.entries().state_of(known);
    Examined examined = TRY(examiner_.examine_file(file, &state));
    auto& seen = examined.seen;
    const bool differs = seen && seen->digest != state.digest;
    if (differs || (seen && seen->modified != state.modified))
      seen->role = working_files_.role_of(store_path);
    if (seen && !state.has_alarm() && seen->role != FileRole::working) {
      compared_.fetch_add(1, std::memory_order_relaxed);
      if (differs) ++changed_;
    }
    // Known rot is told at once. Other content may be that of a file which has moved here.
    if (differs && (options_.repairs || !state.rotten)) {
      repairer_.note_moved(*seen, file.address().path);
      baseline_.entries().sighting(known) = Sighting::listed;
      undecided_.hold(store_path, std::move(examined));
      return {};
    }
    return verdicts_.on_present(store_path, Verdicts::Known{store_path, known}, std::move(examined),
                                records);
  }

  Run& run_;
  const SweepOptions& options_;
  const Examiner& examiner_;
  Baseline& baseline_;
  Repairer& repairer_;
  ParityUpkeep* parity_;
  WorkingFiles working_files_;
  Verdicts verdicts_;
  Undecided undecided_;
  std::mutex mutex_;
  std::map<std::string, std::string>
      unread_;  // under a budget, the paths of new files by those in the store
  std::atomic<std::uint64_t> checked_ = 0;
  std::atomic<std::uint64_t> compared_ = 0;
  std::atomic<std::uint64_t> changed_ = 0;
  std::vector<Address> linked_folders_;
  Context::Clock::time_point began_ = Context::Clock::now();
  bool is_listed_whole_ = true;
  bool has_run_out_ = false;
};

Status hash_files(Run& run, const Examiner& examiner) {
  vrt::Rules& following = run.follow_indexes();
  following.wants_files_only = following.wants_index = true;
  TRY(run.inputs().check());
  return run.for_each_file(run.inputs().walk(), [&](DiskFile& file, std::vector<Record>& records) {
    Result<Examined> examined = examiner.examine_file(file, nullptr);
    if (!examined || examined->record.is_filtered_out) return;
    examined->record.change.reset();
    std::ranges::move(examined->failed_members, std::back_inserter(records));
    records.push_back(std::move(examined->record));
  });
}

/// A baseline holds a VRT as the file that it is. The files that it lists may lie anywhere, so they
/// are checked as they would be without a baseline.
Status check_listed_files(Run& run) {
  run.follow_indexes().wants_files_only = true;
  Inputs indexes{.context = &run, .selection = run.inputs().selection};
  indexes.selection.filters_members = true;
  std::ranges::copy_if(run.inputs().paths, std::back_inserter(indexes.paths),
                       [&](const std::string& path) {
                         return vrt::is_index(path) && run.inputs().kind_of(path).is_file();
                       });
  return indexes.paths.empty() ? Status() : verify_files(run, indexes.walk());
}

}  // namespace

Status sweep(Run& run, SweepOptions options) {
  Context::Pacing& pacing = run.pacing();
  pacing.bypasses_cache = !options.baseline.empty() && !options.allows_cache;
  pacing.bytes_per_second = options.max_rate;
  pacing.wants_checksums = true;
  const Action check = options.audits ? TRY(auditing(run)) : verification();
  if (options.baseline.empty() && options.manifests.empty() && !run.wants_sha256())
    return verify(run, check);
  run.inputs().selection.filters_members = options.baseline.empty();
  if (run.inputs().may_be_empty && !run.inputs().has_files()) return run.inputs().check();
  for (std::string& copy : options.copies) {
    Store& store = run.store_of(copy);
    copy = store.admit(copy);
    if (store.is_local() && !stamp_of(copy)) return system_failure("read the copy", copy);
    if (store.has_folders()) TRY(store.stat(copy));
  }
  Manifests manifests;
  TRY(manifests.load(options.manifests, run));
  if (options.baseline.empty()) {
    TRY(hash_files(run, Examiner(run, check, manifests, std::nullopt)));
  } else {
    if (options.budget) pacing.deadline = Context::Clock::now() + *options.budget;
    const auto baseline = TRY(open_baseline(run, options));
    run.summary().details.push_back(
        {"baseline", expand_shard(options.baseline, run.inputs().selection.shard)});
    const Scope scope(run.inputs());
    const auto parity = TRY(ParityUpkeep::open(run, options, *baseline));
    const Examiner examiner(run, check, manifests, options.intake, parity.get());
    Repairer repairer(run, options, *baseline, scope, TRY(survey_mount_points(*baseline, scope)),
                      parity ? &parity->folder() : nullptr);
    TRY(Sweep(run, options, examiner, *baseline, scope, repairer, parity.get()).sweep_all());
    if (!options.repairs && !is_accepting(options.intake)) TRY(check_listed_files(run));
  }
  if (options.dry_run) run.summary().notes.emplace_back("this was a dry run: nothing was written");
  return manifests.report_unmet(run);
}

}  // namespace talus
