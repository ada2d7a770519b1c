#include "integrity/parity_upkeep.h"

#include <unistd.h>

#include "codecs/hashing_source.h"
#include "core/flow.h"
#include "core/path.h"
#include "core/text.h"
#include "integrity/baseline_copy.h"
#include "integrity/store_root.h"
#include "store/disk.h"
#include "store/url.h"

namespace talus {
namespace {

/// A sweep that always runs out of budget leaves a small parity file each night.
constexpr std::ptrdiff_t kMostSmallFiles = 8;

std::string parity_path(const std::string& baseline) {
  return baseline + std::string(kParitySuffix);
}

/// A baseline that was copied, and is linked to the same folder, has its original's name for
/// parity.
bool is_anothers(const Baseline::ParityOwner& owner, const std::string& baseline) {
  return stamp_of(owner.baseline) && id_of(owner.baseline) != id_of(baseline) &&
         id_of(parity_path(owner.baseline)) == id_of(parity_path(baseline));
}

}  // namespace

ParityUpkeep::ParityUpkeep(Run& run, const SweepOptions& options, Baseline& baseline,
                           parity::Rate rate, std::string owner)
    : run_(run),
      intake_(options.intake),
      ends_(options.parity == 0),
      checks_(!options.repairs && !ends_ && !is_accepting(intake_) && !baseline.original()),
      writes_(!options.repairs && !ends_ && !baseline.original()),
      baseline_(baseline),
      rate_(rate),
      folder_(run, parity_path(baseline.path()), std::move(owner),
              std::bind_front(&ParityUpkeep::knows, this)),
      maker_(folder_, rate) {}

Result<std::unique_ptr<ParityUpkeep>> ParityUpkeep::open(Run& run, const SweepOptions& options,
                                                         Baseline& baseline) {
  Baseline::Parity setting = TRY(baseline.parity());
  if (options.parity && baseline.original())
    return bad_usage(
        "this is a copy of the store, so --parity does not apply; sweep the store itself");
  const parity::Rate rate = options.parity.value_or(setting.rate);
  // A repair uses whatever parity there is.
  if (options.repairs ? !stamp_of(parity_path(baseline.path())) && rate == 0
                      : (rate == 0 && !options.parity) || baseline.original())
    return nullptr;
  const bool writes = !options.repairs && rate != 0;
  if (writes && (rate < parity::kLeastRate || rate > parity::kMostRate))
    return fail(Code::io_error, "the baseline's share of parity is corrupt; give --parity again");
  Baseline::ParityOwner owner = TRY(baseline.parity_owner());
  if (is_anothers(owner, baseline.path())) {
    owner = {};
    setting.files = 0;
  }
  if (writes) TRY(baseline.set_parity({parity::kVersion, rate, setting.files}));
  if (const std::string place = resolved(baseline.path()); writes && owner.baseline != place) {
    if (owner.name.empty())
      owner.name = fmt::format("{:012x}", hash_of_all(place, nanoseconds_now()) >> 16);
    TRY(baseline.set_parity_owner({owner.name, place}));
  }
  auto upkeep = std::make_unique<ParityUpkeep>(run, options, baseline, writes ? rate : setting.rate,
                                               owner.name);
  TRY(upkeep->start(writes ? setting.files : 0,
                    options.repairs ? ParityFolder::Whose::anyones : ParityFolder::Whose::own));
  return upkeep;
}

void ParityUpkeep::report(const std::string& path, Failure failure, Severity severity) {
  Record record{.path = path, .format = "parity"};
  record.findings.push_back(to_finding(std::move(failure.value()), severity));
  run_.publish({&record, 1});
}

Status ParityUpkeep::start(std::uint64_t expected_files, ParityFolder::Whose whose) {
  contents_.reserve(baseline_.entries().size());
  for (const auto& entry : baseline_.entries().all()) {
    contents_.push_back({entry.digest[0], entry.size});
    if (entry.is_unusual) alarms_.insert(entry.digest[0]);
  }
  std::ranges::sort(contents_, {}, &parity::Member::key);
  TRY(folder_.load(whose));
  if (writes_ || ends_) folder_.remove_leftovers();
  auto& files = folder_.files();
  if (files.size() < expected_files) {
    report(
        folder_.path(),
        fail(Code::file_missing,
             "only {} of {} are there; a sweep makes the rest anew from the files that are sound",
             files.size(), count_of(expected_files, "parity file")),
        Severity::warning);
  }
  const auto is_small = [](const auto& file) { return file.weight < parity::kFullGroup; };
  const bool has_many_small = std::ranges::count_if(files, is_small) > kMostSmallFiles;
  for (auto& file : files) {
    if (file.layout.rate != rate_ || (has_many_small && is_small(file))) file.is_stale = true;
  }
  mark_stale_files();
  return {};
}

bool ParityUpkeep::knows(const parity::Member& member) const {
  const auto found = std::ranges::lower_bound(contents_, member.key, {}, &parity::Member::key);
  return found != contents_.end() && found->key == member.key && found->size == member.size;
}

void ParityUpkeep::note_damage(const FileState& good, std::optional<bool> can_mend) {
  // Such a group protects its other members no more, so they get new parity.
  if (can_mend == false) {
    for (const auto& holding : folder_.holders_of(good.digest[0])) holding.file->is_stale = true;
  }
  const std::lock_guard lock(mutex_);
  damage_[good.digest[0]] = can_mend == true;
}

std::unique_ptr<ParityMaker::Capture> ParityUpkeep::capture(const FileState* known,
                                                            const FileStamp& found) {
  if (known != nullptr) {
    if (checks_) folder_.check_holders_of(known->digest[0]);
    const bool may_be_new = intake_ == Intake::edits
                                ? !known->rotten && known->modified != found.modified
                                : intake_ == Intake::all || intake_ == Intake::damaged;
    if (!may_be_new && folder_.protects(known->digest[0])) return nullptr;
  }
  return writes_ ? maker_.capture(found.size, /*shares=*/false) : nullptr;
}

void ParityUpkeep::offer(ParityMaker::Capture& capture, const FileState* known,
                         const Observation& seen) {
  const bool is_edit = known == nullptr || (!known->rotten && known->doubt == Doubt::none &&
                                            !is_same_time(known->modified, seen.modified));
  const bool is_good =
      (known != nullptr && known->digest == seen.digest) || intake_ == Intake::damaged ||
      (seen.is_sound && (intake_ == Intake::all || (intake_ == Intake::edits && is_edit)));
  if (is_good && seen.is_readable && !folder_.protects(seen.digest[0]))
    maker_.keep(capture, {seen.digest[0], seen.size});
}

Status ParityUpkeep::list_contents() {
  contents_.clear();
  alarms_.clear();
  TRY(baseline_.for_each_content([&](std::span<const Baseline::Content> batch) {
    for (const Baseline::Content& one : batch) {
      contents_.push_back({one.digest[0], one.size});
      if (one.has_alarm) alarms_.insert(one.digest[0]);
    }
    return run_.check();
  }));
  std::ranges::sort(contents_, {}, &parity::Member::key);
  return {};
}

bool ParityUpkeep::is_wanted(std::uint64_t key) const {
  return std::ranges::binary_search(contents_, key, {}, &parity::Member::key);
}

void ParityUpkeep::mark_stale_files() {
  auto content = contents_.begin();
  for (const auto& [key, file] : folder_.holdings()) {
    while (content != contents_.end() && content->key < key) ++content;
    if (content == contents_.end() || content->key != key) file->is_stale = true;
  }
}

/// In order, and without those that wait in the pool.
std::vector<std::uint64_t> ParityUpkeep::unprotected_in_stale_files() const {
  std::set<std::uint64_t> pooled;
  for (const parity::Member& member : maker_.pooled()) pooled.insert(member.key);
  std::vector<std::uint64_t> keys;
  for (const auto& [key, file] : folder_.holdings()) {
    if (file->is_stale && (keys.empty() || keys.back() != key) && is_wanted(key) &&
        !folder_.protects(key) && !pooled.contains(key))
      keys.push_back(key);
  }
  return keys;
}

/// What cannot be read with the baseline's hash, or within the budget, keeps the parity that it
/// has.
Status ParityUpkeep::read_again(const std::vector<std::uint64_t>& keys, bool shares) {
  if (keys.empty()) return {};
  std::vector<std::atomic<bool>> is_done(keys.size());
  const auto read = [&](const Baseline::Content& content) {
    const auto key = std::ranges::lower_bound(keys, content.digest[0]);
    if (key == keys.end() || *key != content.digest[0] || content.has_alarm ||
        is_done[key - keys.begin()])
      return;
    const auto file =
        open_file(run_, path_from_store(content.path, baseline_.root())).value_or(nullptr);
    if (!file || file->size() != content.size) return;
    const auto capture = maker_.capture(content.size, shares);
    if (capture &&
        HashingSource(*file, {.tap = std::bind_front(&ParityMaker::Capture::add, capture.get())})
                .finish() == content.digest &&
        !is_done[key - keys.begin()].exchange(true))
      maker_.keep(*capture, {*key, content.size});
  };
  return baseline_.for_each_content([&](std::span<const Baseline::Content> batch) {
    return for_each_index(batch.size(), [&](std::size_t index) {
      if (!run_.is_stopping()) read(batch[index]);
      return run_.check();
    });
  });
}

/// A few files alone would get far more parity than was asked for, so they join the smallest group.
Status ParityUpkeep::fill_up_pool() {
  if (maker_.pool_weight() == 0 || maker_.pool_weight() >= parity::kFullGroup || run_.is_stopping())
    return {};
  ParityFolder::ParityFile* smallest = nullptr;
  for (auto& file : folder_.files()) {
    if (!file.is_stale && (smallest == nullptr || file.weight < smallest->weight)) smallest = &file;
  }
  if (smallest == nullptr || smallest->weight > ParityMaker::kFullPool) return {};
  smallest->is_stale = true;
  return read_again(unprotected_in_stale_files(), /*shares=*/true);
}

void ParityUpkeep::choose_what_stays() {
  std::set<const ParityFolder::ParityFile*> needed;
  for (auto rest = folder_.holdings(); !rest.empty();) {
    const auto end =
        std::ranges::find_if(rest, [&](const auto& one) { return one.key != rest[0].key; });
    const auto holders = rest.first(end - rest.begin());
    rest = rest.subspan(holders.size());
    // The newest, since a killed sweep may have left the one that it was to replace.
    const auto sound = std::find_if(holders.rbegin(), holders.rend(),
                                    [](const auto& one) { return !one.file->is_stale; });
    if (sound != holders.rend() && !damage_.contains(holders[0].key)) {
      needed.insert(sound->file);
    } else if (is_wanted(holders[0].key)) {
      for (const auto& one : holders) needed.insert(one.file);
    }
  }
  // A file whose index cannot be read tonight may be the only cure for something.
  const bool is_all_protected = std::ranges::all_of(contents_, [&](const auto& one) {
    return one.size == 0 || (folder_.protects(one.key) && !damage_.contains(one.key));
  });
  for (const auto& file : folder_.files()) {
    if (!needed.contains(&file) && (file.weight > 0 || is_all_protected)) retired_.insert(&file);
  }
}

Status ParityUpkeep::give_up_parity() {
  if (damage_.empty() || folder_.files().empty()) {
    for (const auto& file : folder_.files()) retired_.insert(&file);
    return baseline_.set_parity({});
  }
  ends_ = false;
  report(folder_.path(),
         fail(Code::file_changed,
              "the parity stays, since it may be the only cure for {}; run talus repair first",
              count_of(damage_.size(), "file")),
         Severity::warning);
  return {};
}

Status ParityUpkeep::renew() {
  if (!writes_ && !ends_) return {};
  if (baseline_.has_new_entries()) TRY(list_contents());
  for (const std::uint64_t key : alarms_) damage_.try_emplace(key, false);
  if (ends_) return give_up_parity();
  maker_.drop_pooled([&](std::uint64_t key) { return !is_wanted(key); });
  folder_.take_in_new_files();
  mark_stale_files();
  TRY(read_again(unprotected_in_stale_files(), /*shares=*/false));
  folder_.take_in_new_files();
  TRY(fill_up_pool());
  maker_.flush();
  folder_.take_in_new_files();
  if (!maker_.status()) return {};
  choose_what_stays();
  return baseline_.set_parity({parity::kVersion, rate_, folder_.files().size() - retired_.size()});
}

Status ParityUpkeep::copy_baseline() {
  const std::string copy = join_path(folder_.path(), baseline_copy_name(folder_.owner()));
  if (ends_ || folder_.owner().empty()) return stamp_of(copy) ? remove_file(run_, copy) : Status();
  // A budget does not end this, or a store that always outlasts it would never have a copy.
  const Context& untimed = Context::detached();
  const Result<bool> is_current = is_up_to_date(untimed, copy, baseline_);
  if (!is_current) {
    report(
        copy,
        fail(is_current.error().code, "this copy of the baseline is damaged ({}), and is made anew",
             is_current.error().message),
        Severity::warning);
  }
  return is_current.value_or(false) ? Status() : write_baseline_copy(untimed, copy, baseline_);
}

Status ParityUpkeep::finish() {
  if (!writes_ && !ends_) return {};
  const Status copied = copy_baseline();
  if (!retired_.empty()) TRY(sync_folder_of((*retired_.begin())->path));
  for (const auto* file : retired_) TRY(remove_file(run_, file->path));
  if (const Status& made = maker_.status(); !made) {
    report(folder_.path(),
           fail(Code::io_error, "new files have no parity yet: {}", made.error().message),
           Severity::error);
  } else if (!copied) {
    report(
        folder_.path(),
        fail(Code::io_error, "the copy of the baseline is out of date: {}", copied.error().message),
        Severity::error);
  }
  if (ends_) {
    remove_empty_folder(folder_.path());  // unless it is a link, or holds something else
  } else {
    summarize();
  }
  return {};
}

void ParityUpkeep::summarize() const {
  Amount all;
  Amount safe;
  auto holding = folder_.holdings().begin();
  const auto end = folder_.holdings().end();
  for (const auto& [key, size] : contents_) {
    while (holding != end && (holding->key < key || holding->file->is_stale)) ++holding;
    all = {all.files + 1, all.bytes + size};
    const auto damage = damage_.find(key);
    if (size == 0 ||
        (damage != damage_.end() ? damage->second : holding != end && holding->key == key))
      safe = {safe.files + 1, safe.bytes + size};
  }
  std::uint64_t parity_bytes = 0;
  for (const auto& file : folder_.files())
    parity_bytes += retired_.contains(&file) ? 0 : file.bytes;
  run_.summary().details.push_back(
      {"parity", Fields{{"percent", rate_ / 100.0},
                        {"bytes", parity_bytes},
                        {"protected_files", safe.files},
                        {"protected_bytes", safe.bytes},
                        {"unprotected_files", all.files - safe.files},
                        {"unprotected_bytes", all.bytes - safe.bytes}}});
  run_.summary().notes.push_back(fmt::format(
      "{} of parity protects {} of {} ({}% of the bytes)", format_size(parity_bytes), safe.files,
      count_of(all.files, "file"), all.bytes == 0 ? 100 : 100 * safe.bytes / all.bytes));
}

}  // namespace talus
