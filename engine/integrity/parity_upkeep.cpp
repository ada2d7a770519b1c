#include "integrity/parity_upkeep.h"

#include <unistd.h>

#include "codecs/hashing_source.h"
#include "core/flow.h"
#include "core/text.h"
#include "integrity/store_root.h"
#include "store/disk.h"

namespace talus {
namespace {

/// A sweep that always runs out of budget leaves a small parity file each night.
constexpr std::ptrdiff_t kMostSmallFiles = 8;

std::string parity_path(Run& run, const SweepOptions& options) {
  return expand_shard(options.baseline, run.inputs().selection.shard) + std::string(kParitySuffix);
}

}  // namespace

ParityUpkeep::ParityUpkeep(Run& run, const SweepOptions& options, Baseline& baseline,
                           parity::Rate rate)
    : run_(run),
      intake_(options.intake),
      checks_(!options.repairs && (intake_ == Intake::edits || intake_ == Intake::nothing)),
      writes_(!options.repairs && !baseline.is_on_trial()),
      baseline_(baseline),
      rate_(rate),
      folder_(run, parity_path(run, options)),
      maker_(folder_, rate) {}

Result<std::unique_ptr<ParityUpkeep>> ParityUpkeep::open(Run& run, const SweepOptions& options,
                                                         Baseline& baseline) {
  Baseline::Parity setting = TRY(baseline.parity());
  if (setting.version > parity::kVersion) {
    return fail(Code::unsupported_version,
                "the parity has version {}, and this Talus reads up to {}; use a newer Talus",
                setting.version, parity::kVersion);
  }
  if (options.parity && baseline.is_on_trial())
    return bad_usage(
        "this is a copy of the store, so --parity does not apply; sweep the store itself");
  const parity::Rate rate = options.parity.value_or(setting.rate);
  if (rate == 0 && !options.parity) return nullptr;
  if (rate != 0 && (rate < parity::kLeastRate || rate > parity::kMostRate))
    return fail(Code::io_error, "the baseline's share of parity is corrupt; give --parity again");
  auto upkeep = std::make_unique<ParityUpkeep>(run, options, baseline, rate);
  if (rate != setting.rate) TRY(baseline.set_parity({parity::kVersion, rate, setting.files}));
  if (rate != 0) return upkeep->start(setting.files).map([&] { return std::move(upkeep); });

  ParityFolder& folder = upkeep->folder_;
  TRY(folder.load());
  folder.remove_leftovers();
  for (const auto& file : folder.files()) TRY(remove_file(run, file.path));
  remove_empty_folder(folder.path());  // unless it is a link, or holds something else
  return nullptr;
}

Status ParityUpkeep::start(std::uint64_t expected_files) {
  TRY(folder_.load());
  if (writes_) folder_.remove_leftovers();
  auto& files = folder_.files();
  if (files.size() < expected_files) {
    Record record{.path = folder_.path(), .format = "parity"};
    record.findings.warn(fail(Code::file_missing,
                              "parity is gone, and a sweep makes it anew from the files that are "
                              "sound: {} of {} are there",
                              files.size(), count_of(expected_files, "parity file")));
    run_.publish({&record, 1});
  }
  const auto is_small = [](const auto& file) { return file.weight < parity::kFullGroup; };
  const bool has_many_small = std::ranges::count_if(files, is_small) > kMostSmallFiles;
  for (auto& file : files) {
    if (file.layout.rate != rate_ || (has_many_small && is_small(file))) file.is_stale = true;
  }
  contents_.reserve(baseline_.entries().size());
  for (const auto& entry : baseline_.entries().all())
    contents_.push_back({entry.digest[0], entry.size});
  std::ranges::sort(contents_, {}, &parity::Member::key);
  mark_stale_files();
  return {};
}

std::unique_ptr<ParityMaker::Capture> ParityUpkeep::capture(const FileState* known,
                                                            const FileStamp& found) {
  if (known != nullptr) {
    if (checks_) folder_.check_holders_of(known->digest[0]);
    const bool may_be_new = intake_ == Intake::edits
                                ? !known->rotten && known->modified != found.modified
                                : intake_ != Intake::nothing;
    if (!may_be_new && folder_.protects(known->digest[0])) return nullptr;
  }
  return writes_ ? maker_.capture(found.size, /*shares=*/false) : nullptr;
}

void ParityUpkeep::offer(ParityMaker::Capture& capture, const FileState* known,
                         const Observation& seen) {
  const bool is_edit =
      known == nullptr || (!known->has_alarm() && !is_same_time(known->modified, seen.modified));
  const bool is_good =
      (known != nullptr && known->digest == seen.digest) || intake_ == Intake::damaged ||
      (seen.is_sound && (intake_ == Intake::all || (intake_ == Intake::edits && is_edit)));
  if (is_good && seen.is_readable && !folder_.protects(seen.digest[0]))
    maker_.keep(capture, {seen.digest[0], seen.size});
}

Status ParityUpkeep::list_contents() {
  contents_.clear();
  TRY(baseline_.for_each_content([&](std::span<const Baseline::Content> batch) {
    for (const Baseline::Content& one : batch) contents_.push_back({one.digest[0], one.size});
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
    const auto sound =
        std::ranges::find_if(holders, [](const auto& one) { return !one.file->is_stale; });
    if (sound != holders.end()) {
      needed.insert(sound->file);
    } else if (is_wanted(holders[0].key)) {
      for (const auto& one : holders) needed.insert(one.file);
    }
  }
  // A file that cannot be read tonight may be the only cure for something.
  const auto is_all_protected = [&] {
    return std::ranges::all_of(
        contents_, [&](const auto& one) { return one.size == 0 || folder_.protects(one.key); });
  };
  for (const auto& file : folder_.files()) {
    if (!needed.contains(&file) &&
        (file.is_readable ? file.is_stale || file.weight > 0 : is_all_protected()))
      retired_.insert(&file);
  }
}

Status ParityUpkeep::renew() {
  if (!writes_) return {};
  if (baseline_.has_new_entries()) TRY(list_contents());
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

Status ParityUpkeep::finish() {
  if (!retired_.empty()) TRY(sync_folder_of((*retired_.begin())->path));
  for (const auto* file : retired_) TRY(remove_file(run_, file->path));
  if (const Status& made = maker_.status(); !made) {
    Record record{.path = folder_.path(), .format = "parity"};
    record.findings.add_error(
        fail(Code::io_error, "new files have no parity yet: {}", made.error().message).value());
    run_.publish({&record, 1});
  }
  if (writes_ || checks_) summarize();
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
    if (size == 0 || (holding != end && holding->key == key))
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
