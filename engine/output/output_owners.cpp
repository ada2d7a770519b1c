#include "output/output_owners.h"

#include "core/path.h"
#include "core/text.h"
#include "dataset/dataset.h"
#include "formats/georeferencing/sidecar_files.h"
#include "formats/registry.h"

namespace talus {
namespace {

std::uint64_t stem_hash(std::string_view relative) {
  return hash_of(as_bytes(without_extension(relative)));
}

/// Sidecars share their stem with a raster as a rule, and are never converted themselves.
bool may_have_rivals(const Address& address) {
  return !address.obstacle &&
         packing_by_name(address.path).value_or(Packing::gzip) == Packing::gzip &&
         !is_sidecar_name(without_suffix(address.path, ".gz"));
}

Failure collision(const PlannedOutput& plan, std::string_view owner) {
  return fail(Code::output_collision, "{} is also the output of {}; rename one, or use --exclude",
              plan.output(), owner);
}

}  // namespace

Status OutputOwners::gather() {
  const Inputs& inputs = run_.inputs();
  if (const std::string& output = output_format_.folder; inputs.paths.size() == 1 && !inputs.list) {
    const std::string& root = inputs.paths[0];
    asks_listing_ = !run_.store_of(root).is_local() && inputs.kind_of(root).is_folder() &&
                    !is_within(with_slash(root), with_slash(output));
    if (asks_listing_) return {};
  }
  std::vector<std::uint64_t> stems;
  for_each_address(run_.inputs().walk_all_shards(), [&](const Address& address) {
    inputs_.push_back(address.id);
    if (may_have_rivals(address)) stems.push_back(stem_hash(address.relative));
    return !run_.is_stopping();
  });
  std::ranges::sort(inputs_);
  std::ranges::sort(stems);
  if (std::ranges::adjacent_find(stems) == stems.end()) return run_.check();
  for_each_address(run_.inputs().walk_all_shards(), [&](Address& address) {
    const std::uint64_t stem = stem_hash(address.relative);
    const auto [first, last] = std::equal_range(stems.begin(), stems.end(), stem);
    if (last - first > 1 && may_have_rivals(address)) rivals_.emplace(stem, std::move(address));
    return !run_.is_stopping();
  });
  return run_.check();
}

/// Those that may have its stem.
Result<std::vector<Address>> OutputOwners::rivals_of(const Address& self) const {
  std::vector<Address> rivals;
  const auto [first, last] = rivals_.equal_range(stem_hash(self.relative));
  for (auto found = first; found != last; ++found) rivals.push_back(found->second);
  if (!asks_listing_) return rivals;
  const std::string stem(without_extension(self.path));
  Store& store = run_.store_of(stem);
  auto paths =
      TRY(store.listed_paths_like(stem + '.', SIZE_MAX)).value_or(std::vector<std::string>());
  if (TRY(store.listed_paths_like(stem, 1)) == std::vector{stem}) paths.push_back(stem);
  Selection selection = run_.inputs().selection;
  selection.shard.reset();
  for (const std::string& path : paths) {
    const Address rival{.path = path,
                        .relative = join_path(folder_of(self.relative), file_name(path))};
    if (folder_of(path) == folder_of(stem) && may_have_rivals(rival) &&
        selection.takes_path(rival.relative))
      rivals.push_back(rival);
  }
  return rivals;
}

Result<bool> OutputOwners::makes_same_output(const Address& rival, const PlannedOutput& plan,
                                             Allowance& memory) const {
  std::string_view name = file_name(rival.path);
  if (packing_by_name(name)) {
    const Format* format = promised_format(name.substr(0, name.rfind('.')));
    return format != nullptr && format->may_become(*output_format_.format);
  }
  bool is_same_kind = true;
  const auto compare = [&](const OpenDataset& dataset) -> Status {
    is_same_kind = TRY(output_format_.plan(dataset)).paths.owns_folder == plan.paths.owns_folder;
    return {};
  };
  Record record{.path = rival.path};
  const Status status = memory.lend([&]() -> Status {
    return examine(TRY(ReopenedFile::open(rival, run_))->file(), run_.read_options(),
                   output_format_.action(run_, compare), memory, record);
  });
  if (status) return is_same_kind;
  // A damaged rival keeps its claim: the output may be the last good copy of it.
  const Reaction reaction = status.error().reaction;
  if (reaction == Reaction::fail || reaction == Reaction::skip) return reaction == Reaction::fail;
  return Failure(status.error());
}

Status OutputOwners::claim_for_member(const OpenDataset& dataset, const PlannedOutput& plan) {
  const std::uint64_t member = hash_of(as_bytes(dataset.record.path));
  const std::lock_guard lock(mutex_);
  const auto [owner, is_new] = members_.emplace(digest_of(as_bytes(plan.output())), member);
  return is_new || owner->second == member ? Status() : collision(plan, "another member");
}

Status OutputOwners::claim(const OpenDataset& dataset, const PlannedOutput& plan) {
  if (dataset.file.address().is_member()) return claim_for_member(dataset, plan);
  const Address& self = dataset.file.address();
  for (const Address& rival : TRY(rivals_of(self))) {
    if (rival.path < self.path &&
        without_extension(rival.relative) == without_extension(self.relative) &&
        TRY(makes_same_output(rival, plan, dataset.memory))) {
      return collision(plan, rival.path);
    }
  }
  return {};
}

}  // namespace talus
