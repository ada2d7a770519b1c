#include "integrity/opening.h"

#include "core/path.h"
#include "integrity/baseline_copy.h"
#include "integrity/parity_folder.h"
#include "integrity/restore.h"
#include "integrity/store_root.h"
#include "store/disk.h"
#include "store/draft.h"
#include "store/url.h"

namespace talus {
namespace {

Status create_baseline(const std::string& path) {
  const auto file = TRY(create_file(Context::detached(), path));
  TRY(file->sink().append(as_bytes(TRY(Baseline::empty_image()))));
  return file->commit(Draft::Existing::keep).map([](bool) {});
}

void leave_out_baseline(const std::string& path, Inputs& inputs) {
  for (const std::string_view suffix :
       {std::string_view(), std::string_view("-journal"), kParitySuffix})
    inputs.own.add_file(path + std::string(suffix));
}

/// Sets aside what has the baseline's name. `fault` says what was wrong with that.
Result<std::unique_ptr<Baseline>> put_back(Run& run, const std::string& path,
                                           const BaselineCopy& copy, Failure fault) {
  // SQLite would play the old file's journal back into the new one.
  if (stamp_of(path + "-journal")) TRY(remove_file(run, path + "-journal"));
  const Bytes image = as_bytes(copy.image);
  const std::string run_name = run_name_of(run.summary());
  const Restored restored = TRY(
      restore({path, {image.size(), nanoseconds_now(), digest_of(image)}, stamp_of(path), run_name},
              Source(image), ""));
  Record record{.path = path, .format = "baseline", .bytes = image.size(), .kept = restored.kept};
  record.findings.warn(std::move(fault));
  run.publish({&record, 1});
  return Baseline::open(path);
}

/// Null if there is none, and no copy of one. A sweep that began a new baseline in its place would
/// take in all rot.
Result<std::unique_ptr<Baseline>> open_lost(Run& run, const std::string& path, bool dry_run) {
  const auto copy = find_baseline_copy(run, path);
  if (!copy) return nullptr;
  if (auto sound = Baseline::open(path, as_bytes(copy->image)); !sound || dry_run) return sound;
  return put_back(run, path, *copy,
                  fail(Code::file_missing,
                       "the baseline was gone, and {} has taken its place; to start afresh, remove "
                       "them both",
                       copy->path));
}

Result<std::unique_ptr<Baseline>> open_or_mend(Run& run, const std::string& path,
                                               const SweepOptions& options) {
  if (!stamp_of(path)) return open_lost(run, path, options.dry_run);
  auto baseline = Baseline::open(path);
  if (baseline && options.repairs) {
    if (const Status sound = (*baseline)->check_structure(); !sound)
      baseline = Failure(sound.error());
  }
  if (baseline || baseline.error().reaction == Reaction::stop_run ||
      !open_for_writing(path, Writing::appending))
    return baseline;
  const Error& error = baseline.error();
  const auto copy = find_baseline_copy(run, path);
  auto sound = copy ? Baseline::open(path, as_bytes(copy->image)) : Failure(error);
  if (!sound) {
    if (error.code == Code::unsupported_version) return baseline;
    return fail(error.code, "{}; restore it, or remove it to start a new one", error.message);
  }
  if (!options.repairs)
    return fail(error.code, "{}; talus repair --rotten puts its last sound copy back",
                error.message);
  if (options.dry_run) return sound;
  return put_back(run, path, *copy,
                  fail(error.code, "{}, and {} has taken its place", error.message, copy->path));
}

/// A path may be gone, if the baseline knows it. The store may not.
Status check_accepted_paths(const Inputs& inputs, const std::string& store, Baseline& baseline) {
  if (!inputs.context->store_of(store).is_local()) return {};
  const auto is_outside = [&](const std::string& path) {
    return inputs.store_path(path).starts_with("..") && stamp_of(path);
  };
  if (!std::ranges::all_of(inputs.paths, is_outside) || inputs.list) TRY(inputs.check_path(store));
  for (const std::string& path : inputs.paths) {
    if (path.empty()) return bad_usage("a PATH is empty");
    if (stamp_of(path)) continue;
    const auto lies_there = [store_path = inputs.store_path(path)](const std::string& known) {
      return is_within(known, store_path);
    };
    if (TRY(baseline.unseen_paths(lies_there)).empty()) {
      return fail(Code::io_error, "{} is neither on disk nor in the baseline", path);
    }
  }
  return {};
}

/// For a baseline that does not say: its entries and the baselines beside it may still tell.
Result<bool> seems_made_for(const Shard& shard, const std::string& pattern, Baseline& baseline) {
  const std::string one_more = expand_shard(pattern, Shard{shard.count});
  if (one_more != pattern && stamp_of(one_more)) return false;
  const Selection share{.shard = shard};
  return TRY(baseline.unseen_paths(
                 [&](const std::string& path) { return !share.takes_file(path); }))
      .empty();
}

/// A scheduler gives one task of an array that is run again the whole store, as shard 0 of 1.
Status settle_share(const std::optional<Shard>& asked, const SweepOptions& options,
                    Baseline& baseline) {
  const std::optional<Shard> known = TRY(baseline.share());
  const Shard shard = asked.value_or(Shard{});
  if (known && known->index == shard.index && known->count == shard.count) return {};
  if (shard.is_automatic && (known || !TRY(seems_made_for(shard, options.baseline, baseline)))) {
    return bad_usage(
        "--shard auto is {}/{}, but the baseline {} was made for {}; name the share with --shard "
        "I/N",
        shard.index, shard.count, expand_shard(options.baseline, shard),
        known ? fmt::format("{}/{}", known->index, known->count) : "another");
  }
  return asked || baseline.root().empty() ? baseline.set_share(shard) : Status();
}

}  // namespace

Result<std::unique_ptr<Baseline>> open_baseline(Run& run, const SweepOptions& options) {
  Inputs& inputs = run.inputs();
  const std::string path = expand_shard(options.baseline, inputs.selection.shard);
  TRY(require_local(path));
  leave_out_baseline(options.baseline, inputs);
  const bool takes_lost_paths = is_accepting(options.intake) || options.repairs;
  std::unique_ptr<Baseline> baseline = TRY(open_or_mend(run, path, options));
  if (!baseline && takes_lost_paths)
    return fail(Code::io_error, "there is no baseline {}; talus verify --baseline makes one", path);
  if (!baseline && options.intake == Intake::nothing)
    return fail(Code::io_error, "there is no baseline {}; make one without --frozen", path);

  const FoundStore found = TRY(find_store(inputs, baseline.get()));
  const std::string& store = found.root;
  if (options.repairs && !require_local(store))
    return bad_usage("Talus cannot write to {}, so it cannot repair it", store);
  inputs.store_path = [store](const std::string& root) { return path_from(store, root); };
  inputs.selection.store = store;
  TRY(takes_lost_paths ? check_accepted_paths(inputs, store, *baseline) : inputs.check());
  if (!baseline) {
    TRY(create_baseline(path));
    baseline = TRY(Baseline::open(path));
  }
  TRY(settle_share(inputs.selection.shard, options, *baseline));
  if (found.is_copy && options.intake == Intake::losses)
    return bad_usage("this is a copy of {}, so what it lacks is no loss; name the store itself",
                     baseline->root());
  if (found.is_copy && !is_accepting(options.intake)) {
    if (const std::string place = path_from(baseline->root(), path); !place.starts_with("../"))
      leave_out_baseline(join_path(store, place), inputs);
    baseline->look_at_copy(store);
    return baseline;
  }
  if (found.is_copy)
    run.summary().notes.push_back(
        fmt::format("{} is the store now, and {} is a copy of it", store, baseline->root()));
  baseline->set_root(store);
  if (!options.dry_run) baseline->start_committing();
  return baseline;
}

}  // namespace talus
