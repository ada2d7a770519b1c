#include "integrity/repair.h"

#include <numeric>

#include "codecs/hashing_source.h"
#include "core/byte_reader.h"
#include "core/path.h"
#include "core/text.h"
#include "dataset/check.h"
#include "integrity/one_byte.h"

namespace talus {
namespace {

/// Null unless it has the good content.
std::unique_ptr<StoredFile> open_if_good(const Context& context, const std::string& path,
                                         const FileState& good) {
  auto file = open_file(context, path).value_or(nullptr);
  return file && file->size() == good.size && HashingSource(*file).finish() == good.digest
             ? std::move(file)
             : nullptr;
}

/// Whether `file` is the start of `whole`, and then perhaps zeros, as a crash leaves it.
Result<bool> is_cut_from(const Source& whole, const Source& file) {
  if (file.size() > whole.size()) return false;
  Buffer room;
  Buffer whole_room;
  bool is_past_cut = false;
  for (std::uint64_t offset = 0; offset < file.size(); offset += kBlockSize) {
    const std::uint64_t length = std::min<std::uint64_t>(kBlockSize, file.size() - offset);
    const Bytes ours = TRY(file.view(offset, length, room));
    const Bytes theirs = TRY(whole.view(offset, length, whole_room));
    const auto cut = is_past_cut ? ours.begin() : std::ranges::mismatch(ours, theirs).in1;
    if (std::any_of(cut, ours.end(), [](std::byte byte) { return byte != std::byte{}; }))
      return false;
    is_past_cut = cut != ours.end();
  }
  return true;
}

Result<bool> differs_in_one_byte(const Source& whole, const Source& file) {
  if (file.size() != whole.size()) return false;
  StreamReader theirs(whole);
  std::uint64_t differing = 0;
  TRY(StreamReader(file).scan(file.size(), "the file", [&](Bytes ours) -> Status {
    const Bytes good = TRY(theirs.take(ours.size(), "its good content")).rest();
    differing += std::transform_reduce(ours.begin(), ours.end(), good.begin(), std::uint64_t{0},
                                       std::plus(), std::not_equal_to());
    return {};
  }));
  return differing == 1;
}

Failure unproven() {
  return fail(Code::io_error,
              "it may hold new work; if it does, run talus accept, and else add --force");
}

/// Fails unless the file holds nothing that somebody may have meant.
Status prove_damage(const RepairOrder& order, const Source& good, const Source* file) {
  if (!order.needs_proof) return {};
  if (file == nullptr) return unproven();
  const bool is_broken = !order.seen.value_or(Observation{}).is_sound;
  return TRY(differs_in_one_byte(good, *file)) || (is_broken && TRY(is_cut_from(good, *file)))
             ? Status()
             : unproven();
}

}  // namespace

Repairer::Repairer(Run& run, const SweepOptions& options, Baseline& baseline, const Scope& scope,
                   std::vector<std::string> absent_disks, const ParityFolder* parity)
    : run_(run),
      options_(options),
      baseline_(baseline),
      scope_(scope),
      absent_disks_(std::move(absent_disks)),
      run_name_(run_name_of(run.summary())) {
  if (parity != nullptr) parity_.emplace(run, *parity);
}

/// A copy may be of the store or of a PATH, and from before a move or after it.
std::vector<std::string> Repairer::copies_of(const std::string& store_path,
                                             const std::string& path) const {
  std::vector<std::string> copies;
  for (const std::string& copy : options_.copies) {
    const auto add = [&](std::string_view name) {
      std::string found = name.empty() ? copy : run_.store_of(copy).path_below(copy, copy, name);
      if (std::ranges::count(copies, found) == 0) copies.push_back(std::move(found));
    };
    add(store_path);
    for (const std::string& root : run_.inputs().paths) {
      if (is_within(path, root)) add(confined_path(std::string_view(path).substr(root.size())));
    }
  }
  return copies;
}

Result<std::span<const std::string>> Repairer::twins_with(const FileState& good) {
  if (!twins_) {
    std::vector<Digest> digests;
    for (const auto& entry : baseline_.entries().all()) digests.push_back(entry.digest);
    std::ranges::sort(digests);
    auto& twins = twins_.emplace();
    for (std::size_t i = 1; i < digests.size(); ++i) {
      if (digests[i] == digests[i - 1]) twins.try_emplace(digests[i]);
    }
    TRY(baseline_.any_path_in("", [&](std::string_view path) {
      const auto* entry = baseline_.entries().find(path);
      if (entry != nullptr && twins.contains(entry->digest))
        twins[entry->digest].emplace_back(path);
      return false;
    }));
  }
  const auto found = twins_->find(good.digest);
  return found != twins_->end() ? found->second : std::span<const std::string>();
}

/// A file of the store that, in the copy, is one with the missing file.
Result<std::optional<std::string>> Repairer::sound_link_like(const Casualty& casualty,
                                                             const StoredFile& copy) {
  if (casualty.found || copy.stamp().links < 2) return std::nullopt;
  for (const std::string& twin : TRY(twins_with(casualty.good))) {
    const std::string path = path_of(twin);
    const auto is_that_copy = [&](const std::string& other) {
      return id_of(other) == copy.stamp().id;
    };

    if (std::ranges::any_of(copies_of(twin, path), is_that_copy) &&
        open_if_good(run_, path, casualty.good))
      return path;
  }
  return std::nullopt;
}

Result<Repaired> Repairer::restore_from(const Casualty& casualty, const StoredFile& copy,
                                        const std::string& path) {
  const std::string remedy = "restored from " + path;
  if (options_.dry_run) return Repaired{remedy};
  const auto link = TRY(sound_link_like(casualty, copy));
  const Restored restored =
      TRY(link ? restore_as_link(casualty, *link, path) : restore(casualty, copy, path));
  return Repaired{
      remedy + (restored.has_all_attributes ? "" : ", without its owner or some attributes"),
      restored.kept};
}

void Repairer::note_moved(const Observation& seen, const std::string& path) {
  if (!parity_ || !parity_->knows({.digest = seen.digest})) return;
  const std::lock_guard lock(mutex_);
  moved_.emplace(seen.digest[0], path);
}

Result<std::unique_ptr<Source>> Repairer::from_parity(const RepairOrder& order) {
  if (!parity_) return nullptr;
  return parity_->mend(order.good,
                       [this, &order](std::uint64_t key) -> Result<std::vector<std::string>> {
                         std::vector<std::string> paths;
                         const auto add = [&](const std::string& path) {
                           if (std::ranges::count(paths, path) == 0) paths.push_back(path);
                         };
                         if (key == order.good.digest[0]) add(order.path);
                         if (const auto moved = moved_.find(key); moved != moved_.end())
                           add(moved->second);
                         for (const std::string& store_path : TRY(baseline_.paths_with(key))) {
                           const std::string path = path_of(store_path);
                           add(path);
                           std::ranges::for_each(copies_of(store_path, path), add);
                         }
                         return paths;
                       });
}

std::optional<bool> Repairer::can_parity_mend(const RepairOrder& order) {
  if (!parity_) return std::nullopt;
  const std::lock_guard lock(mutex_);
  const auto mended = from_parity(order);
  return mended ? std::optional(order.good.size == 0 || *mended != nullptr) : std::nullopt;
}

Result<Repaired> Repairer::mend(const RepairOrder& order, const Casualty& casualty) {
  const auto file = order.seen && order.seen->is_readable
                        ? open_file(run_, order.path).value_or(nullptr)
                        : nullptr;
  const bool seems_an_edit = order.needs_proof && order.seen.value_or(Observation{}).is_sound;
  if (order.needs_proof && (!file || (seems_an_edit && file->size() != order.good.size)))
    return unproven();

  const std::vector<std::string> copies = copies_of(order.store_path, order.path);
  const auto twins = TRY(twins_with(order.good));
  for (std::size_t i = 0; i < copies.size() + twins.size(); ++i) {
    const std::string path = i < copies.size() ? copies[i] : path_of(twins[i - copies.size()]);
    const auto copy = open_if_good(run_, path, order.good);
    if (!copy) continue;
    TRY(prove_damage(order, *copy, file.get()));
    return restore_from(casualty, *copy, path);
  }
  const auto mended =
      parity_ && order.good.size == 0 ? std::make_unique<Source>(Bytes()) : TRY(from_parity(order));
  if (mended && HashingSource(*mended).finish() == order.good.digest) {
    TRY(prove_damage(order, *mended, file.get()));
    const Restored restored = options_.dry_run ? Restored{} : TRY(restore(casualty, *mended, ""));
    return Repaired{casualty.found ? "mended from parity"
                                   : "made anew from parity, for its owner alone to read",
                    restored.kept};
  }
  if (const auto wrong = file ? TRY(find_wrong_byte(*file, order.good)) : std::nullopt) {
    const Restored restored = options_.dry_run
                                  ? Restored{}
                                  : TRY(restore(casualty, MendedSource(*file, *wrong), order.path));
    return Repaired{fmt::format("corrected the byte at offset {}", wrong->offset), restored.kept};
  }
  if (seems_an_edit) return unproven();
  TRY(run_.check_in_time());
  for (const std::string& path : copies) {
    // A server that is down does not mean that the copy is lost.
    const auto found = stat_of(run_, path);
    if (!found && !run_.store_of(path).is_local() && !is_absent(found))
      return Failure(found.error());
  }
  const auto exists = [&](const std::string& path) { return stat_of(run_, path).has_value(); };
  return fail(Code::io_error, "{}{}",
              !parity_                     ? ""
              : parity_->knows(order.good) ? "the damage is too much for its parity, and "
                                           : "it has no parity, and ",
              copies.empty()                        ? "this needs a copy; give --from COPY"
              : std::ranges::any_of(copies, exists) ? "no copy has the good content"
                                                    : "no copy has this file");
}

/// The file's other names still have the old bytes.
Status Repairer::follow_with_links(const Casualty& casualty) {
  const FileStamp old = casualty.found.value_or(FileStamp{});
  if (old.links < 2 || options_.dry_run) return {};
  for (const std::string& twin : TRY(twins_with(casualty.good))) {
    const std::string path = path_of(twin);
    if (id_of(path) != old.id) continue;
    relinked_[twin] =
        restore_as_link({path, casualty.good, old, run_name_}, casualty.path, "")
            .map([&](const Restored& restored) {
              return Repaired{"linked to " + casualty.path + " as before", restored.kept};
            });
  }
  return {};
}

Result<Repaired> Repairer::repair(const RepairOrder& order) {
  if (auto done = relinked_.extract(order.store_path)) return std::move(done.mapped());
  for (const std::string& disk : absent_disks_) {
    if (!order.seen && is_within(path_from_store(order.store_path, baseline_.root()), disk))
      return fail(Code::io_error, "the disk that belongs at {} is absent; mount it", disk);
  }
  const Casualty casualty{order.path, order.good, stamp_of(order.path), run_name_};
  const auto& found = casualty.found;
  if (found && !order.seen) return fail(Code::io_error, "a link or a folder has taken its name");
  if (order.seen &&
      (!found || found->size != order.seen->size || found->modified != order.seen->modified))
    return changed_while_read();
  // That program would go on writing to the file that is set aside.
  if (const auto file = found ? open_damaged_file(run_, order.path).value_or(nullptr) : nullptr;
      file && file->is_open_for_writing())
    return fail(Code::io_error, "a program has it open for writing; close that first");
  Repaired repaired = TRY(mend(order, casualty));
  TRY(follow_with_links(casualty));
  return repaired;
}

}  // namespace talus
