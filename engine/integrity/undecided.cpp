#include "integrity/undecided.h"

#include "core/flow.h"
#include "core/path.h"
#include "core/text.h"

namespace talus {
namespace {

/// No copy changes a time by more than this.
constexpr std::int64_t kCoarsestTick = 2'000'000'000;

std::uint64_t trait_of(std::optional<std::uint64_t> size, std::optional<std::int64_t> tick) {
  return hash_of_all(size, tick);
}

bool has_nothing_to_say(const Examined& examined) {
  return examined.record.findings.empty() && examined.record.sha256.empty() &&
         examined.record.members == 0 && examined.failed_members.empty();
}

/// The highest folder on the way to a missing file that is gone too, or nothing.
std::string lost_folder_of(std::string_view path, const Store& store) {
  std::string lost;
  for (std::string_view above = folder_of(path);
       above.size() > 1 && store.is_local() && !stamp_of(std::string(above));) {
    lost = above;
    above = folder_of(above.substr(0, above.size() - 1));
  }
  return lost;
}

}  // namespace

bool Undecided::has_trait(std::uint64_t trait) {
  std::call_once(indexed_, [this] {
    const EntryTable& entries = baseline_.entries();
    traits_.reserve(2 * entries.size());
    for (const auto& entry : entries.all()) {
      const FileState state = entries.state_of(entry);
      traits_.push_back(state.digest[0]);
      traits_.push_back(trait_of(
          state.size, state.rotten ? std::nullopt : std::optional(state.modified / kCoarsestTick)));
      if (state.rotten) traits_.push_back(trait_of(std::nullopt, state.modified / kCoarsestTick));
      if (state.damage) traits_.push_back((*state.damage)[0]);
    }
    std::ranges::sort(traits_);
  });
  return std::ranges::binary_search(traits_, trait);
}

bool Undecided::may_be_known(const Observation& seen) {
  const auto has = [this](std::uint64_t trait) { return has_trait(trait); };
  const std::int64_t tick = seen.modified / kCoarsestTick;
  return has(seen.digest[0]) || has(trait_of(seen.size, tick)) ||
         has(trait_of(seen.size, tick - 1)) || has(trait_of(seen.size, std::nullopt)) ||
         has(trait_of(std::nullopt, tick)) || has(trait_of(std::nullopt, tick - 1));
}

void Undecided::hold(const std::string& store_path, Examined examined) {
  Held held{store_path, std::move(examined.record.path), examined.seen.value_or(Observation{})};
  const std::lock_guard lock(mutex_);
  const Examined* last = held_.empty() ? nullptr : held_.back().examined.get();
  const auto kind_of = [](const Record& record) {
    return std::tie(record.format, record.dialect, record.skip_reason);
  };
  const bool is_like_last = last != nullptr && has_nothing_to_say(*last) &&
                            has_nothing_to_say(examined) &&
                            kind_of(last->record) == kind_of(examined.record);
  held.examined =
      is_like_last ? held_.back().examined : std::make_shared<const Examined>(std::move(examined));
  held_.push_back(std::move(held));
}

void Undecided::note_unread(const Address& address) {
  if (const auto stamp = stamp_of(address.path))
    held_.push_back({address.relative, address.path, {stamp->size, stamp->modified}});
}

void Undecided::note_vanished(const Address& address) {
  const std::lock_guard lock(mutex_);
  vanished_[address.relative] = address.path;
}

std::optional<std::string> Undecided::path_in_scope(const std::string& store_path) const {
  if (const auto found = vanished_.find(store_path); found != vanished_.end()) return found->second;
  auto root = run_.inputs().selection.takes_path(store_path)
                  ? scope_.find(path_from_store(store_path, baseline_.root()))
                  : std::nullopt;
  return root ? std::optional(std::move(root->path)) : std::nullopt;
}

/// A file may have moved in from a part of the store that this sweep leaves out.
Result<std::vector<Undecided::Gone>> Undecided::find_gone() {
  const EntryTable& entries = baseline_.entries();
  bool has_new_files = false;
  std::vector<std::uint64_t> contents;
  for (const Held& one : held_) {
    has_new_files = has_new_files || entries.find(one.store_path) == nullptr;
    contents.push_back(one.seen.digest[0]);
  }
  std::ranges::sort(contents);
  std::vector<Gone> gone;
  for (std::string& store_path : TRY(baseline_.unseen_paths([&](const std::string& store_path) {
         return has_new_files ||
                std::ranges::binary_search(contents, entries.find(store_path)->digest[0]) ||
                path_in_scope(store_path);
       }))) {
    gone.push_back({std::move(store_path)});
  }
  TRY(for_each_index(gone.size(), [&](std::size_t index) {
    Gone& one = gone[index];
    const auto path = path_in_scope(one.store_path);
    one.is_in_scope = path.has_value();
    // Each question to a server takes a round trip.
    if (!path && !run_.store_of(baseline_.root()).is_local()) return run_.check();
    if (is_gone(path ? *path : path_from_store(one.store_path, baseline_.root()), run_.inputs()))
      one.entry = baseline_.entries().find(one.store_path);
    return run_.check();
  }));
  std::erase_if(gone, [](const Gone& one) { return one.entry == nullptr; });
  return gone;
}

Status Undecided::report_missing(std::vector<Gone> gone,
                                 const std::vector<std::uint64_t>& unread_sizes) {
  std::erase_if(gone, [&](const Gone& one) {
    return !one.is_in_scope || baseline_.entries().sighting(*one.entry) != Sighting::none;
  });
  // A repository that came back in part would pass for one in use, whose files are not missed. So
  // its marks come last, and only if all the rest has come.
  std::stable_partition(gone.begin(), gone.end(), [](const Gone& one) {
    return WorkingFiles::repository_marked_by(one.store_path).empty();
  });
  std::set<std::string_view> still_missing;
  std::uint64_t postponed = 0;
  std::string lost;
  for (const Gone& one : gone) {
    if (std::ranges::binary_search(unread_sizes, one.entry->size) && !one.entry->is_unusual) {
      ++postponed;
      continue;
    }
    if (working_files_.role_of(one.store_path) != FileRole::content) {
      TRY(verdicts_.on_working_file({one.store_path, *one.entry}));
      continue;
    }
    const std::string_view repository = WorkingFiles::repository_marked_by(one.store_path);
    const auto next = still_missing.lower_bound(repository);
    const bool may_come_back =
        repository.empty() || next == still_missing.end() || !next->starts_with(repository);
    std::vector<Record> records;
    TRY(verdicts_.on_missing(path_in_scope(one.store_path).value_or(one.store_path),
                             {one.store_path, *one.entry}, may_come_back, records));
    if (Record& record = records[0]; record.failed()) {
      still_missing.insert(one.store_path);
      if (lost.empty() || !record.path.starts_with(lost))
        lost = lost_folder_of(record.path, run_.store_of(record.path));
      record.lost_folder = lost;
    }
    run_.publish(records);
    TRY(run_.check());
  }
  if (postponed > 0) {
    run_.summary().notes.push_back(fmt::format(
        "{} may have moved to new files that the budget left unread; a later sweep will tell",
        count_of(postponed, "vanished file")));
  }
  return {};
}

/// Adds the entries whose paths have other content now to those that are gone.
std::vector<std::size_t> Undecided::find_moves(const std::vector<Held*>& held,
                                               std::vector<Gone>& gone) {
  const EntryTable& entries = baseline_.entries();
  std::vector<std::size_t> own_entries(held.size(), kUnpaired);
  for (std::size_t index = 0; index < held.size(); ++index) {
    const Held& one = *held[index];
    const auto* own = entries.find(one.store_path);
    if (own == nullptr || own->is_unusual || !one.seen.is_readable ||
        one.seen.role == FileRole::working)
      continue;
    own_entries[index] = gone.size();
    gone.push_back({one.store_path, own, false, index});
  }
  return pair_moves(
      held.size(),
      [&](std::size_t i) {
        const Held& one = *held[i];
        if (entries.find(one.store_path) == nullptr)
          return NewFile{file_name(one.store_path), one.seen, one.examined != nullptr};
        // Only its content can show that a file was moved over a sound one.
        return NewFile{"", one.seen, own_entries[i] != kUnpaired && one.seen.hollow == Hollow::no,
                       own_entries[i]};
      },
      gone.size(),
      [&](std::size_t i) {
        return GoneFile{file_name(gone[i].store_path), entries.state_of(*gone[i].entry),
                        gone[i].successor};
      });
}

Status Undecided::give_verdict(Held& one, const std::optional<Verdicts::Known>& known,
                               std::vector<Record>& records) {
  Examined examined =
      one.examined ? *one.examined : Examined{{.skip_reason = "the budget left it unread"}};
  examined.record.path = std::move(one.path);
  examined.record.bytes = one.seen.size;
  if (one.examined) examined.seen = one.seen;
  TRY(verdicts_.on_present(one.store_path, known, std::move(examined), records));
  if (records.size() >= Cursor::kBatchSize || records.back().change == Change::repaired)
    run_.publish(std::exchange(records, {}));
  return {};
}

Status Undecided::settle(Night::Tally tally, bool reports_missing) {
  const EntryTable& entries = baseline_.entries();
  std::vector<Gone> gone = TRY(find_gone());
  // The order decides between twins, and lets the baseline be written from front to back.
  std::vector<Held*> held;
  for (Held& one : held_) held.push_back(&one);
  std::ranges::sort(held, {},
                    [](const Held* one) -> const std::string& { return one->store_path; });
  const std::vector<std::size_t> pairs = find_moves(held, gone);
  bool has_chains = false;
  for (const Gone& one : gone) {
    if (one.successor == kUnpaired || pairs[one.successor] == kUnpaired) continue;
    tally.changed -= std::min<std::uint64_t>(tally.changed, 1);
    has_chains = true;
  }
  // Half a chain of moves would leave some content without an entry.
  if (has_chains) baseline_.hold_commits();
  const Night night(held.empty() ? std::vector<Retiming>() : TRY(baseline_.retimings()), tally);
  std::vector<std::uint64_t> unread_sizes;
  std::vector<Record> records;
  for (std::size_t index = 0; index < held.size(); ++index) {
    Held& one = *held[index];
    std::optional<Verdicts::Known> known;
    if (pairs[index] != kUnpaired) {
      const Gone& from = gone[pairs[index]];
      known.emplace(
          Verdicts::Known{from.store_path, *from.entry, Doubt::none, from.successor != kUnpaired});
    } else if (!one.examined) {
      unread_sizes.push_back(one.seen.size);
      continue;
    } else if (const auto* own = entries.find(one.store_path)) {
      known.emplace(Verdicts::Known{one.store_path, *own,
                                    night.doubt_about(entries.state_of(*own), one.seen)});
    }
    TRY(give_verdict(one, known, records));
    if (!has_chains) TRY(run_.check());
  }
  run_.publish(records);
  TRY(run_.check());
  std::ranges::sort(unread_sizes);
  return reports_missing ? report_missing(std::move(gone), unread_sizes) : Status();
}

Status Undecided::settle_rot() {
  std::vector<Record> records;
  for (Held& one : held_) {
    const auto* own = baseline_.entries().find(one.store_path);
    if (own != nullptr && is_same_time(own->modified, one.seen.modified) &&
        !has_trait(one.seen.digest[0]))
      TRY(give_verdict(one, Verdicts::Known{one.store_path, *own}, records));
  }
  run_.publish(records);
  return {};
}

}  // namespace talus
