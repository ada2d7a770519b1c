#include "integrity/opening.h"

#include "core/path.h"
#include "integrity/parity_folder.h"
#include "integrity/store_root.h"
#include "store/draft.h"
#include "store/url.h"

namespace talus {
namespace {

Status create_baseline(const std::string& path) {
  const auto file = TRY(create_file(Context::detached(), path));
  TRY(file->sink().append(as_bytes(TRY(Baseline::empty_image()))));
  return file->commit(Draft::Existing::keep).map([](bool) {});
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

Result<std::unique_ptr<Baseline>> open_baseline(Inputs& inputs, const SweepOptions& options) {
  const std::string path = expand_shard(options.baseline, inputs.selection.shard);
  TRY(require_writable(*inputs.context, path));
  inputs.own.add_file(options.baseline);
  inputs.own.add_file(options.baseline + "-journal");
  inputs.own.add_file(options.baseline + std::string(kParitySuffix));
  const bool takes_lost_paths =
      options.intake == Intake::all || options.intake == Intake::damaged || options.repairs;
  std::unique_ptr<Baseline> baseline;
  if (stamp_of(path)) {
    baseline = TRY(Baseline::open(path, nanoseconds_now()));
  } else if (takes_lost_paths) {
    return fail(Code::io_error, "there is no baseline {}; talus verify --baseline makes one", path);
  } else if (options.intake == Intake::nothing) {
    return fail(Code::io_error, "there is no baseline {}; make one without --frozen", path);
  }

  const FoundStore found = TRY(find_store(inputs, baseline.get()));
  const std::string& store = found.root;
  if (options.repairs && !require_writable(*inputs.context, store))
    return bad_usage("Talus cannot write to {}, so it cannot repair it", store);
  inputs.store_path = [store](const std::string& root) { return path_from(store, root); };
  inputs.selection.store = store;
  TRY(takes_lost_paths ? check_accepted_paths(inputs, store, *baseline) : inputs.check());
  if (!baseline) {
    TRY(create_baseline(path));
    baseline = TRY(Baseline::open(path, nanoseconds_now()));
  }
  TRY(settle_share(inputs.selection.shard, options, *baseline));
  if (found.is_copy && !options.dry_run && options.intake != Intake::all &&
      options.intake != Intake::damaged) {
    TRY(baseline->start_trial(store));
    return baseline;
  }
  baseline->set_root(store);
  if (!options.dry_run) baseline->start_committing();
  return baseline;
}

}  // namespace talus
