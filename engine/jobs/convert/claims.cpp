#include "jobs/convert/claims.h"

#include "core/path.h"
#include "core/text.h"
#include "formats/registry.h"
#include "io/archive.h"

namespace talus {
namespace {

std::uint64_t stem_hash(std::string_view relative) {
  return hash_of(as_bytes(without_extension(relative)));
}

/// Sidecars share their stem with a raster as a rule, and are never converted themselves.
bool may_have_rivals(const Entry& entry) {
  constexpr std::array kSidecars{".hdr", ".prj", ".tfw"};
  return !entry.obstacle && packing_by_name(entry.path).value_or(Packing::gzip) == Packing::gzip &&
         std::ranges::none_of(kSidecars, [&](std::string_view extension) {
           return ends_with_any_case(entry.path, extension);
         });
}

Failure collision(const Plan& plan, std::string_view owner) {
  return fail(Code::output_collision, "{} is also the output of {}; rename one, or use --exclude",
              plan.output(), owner);
}

}  // namespace

Status Claims::gather() {
  std::vector<std::uint64_t> stems;
  for_each_entry(run_.inputs().walk_all_shards(), [&](const Entry& entry) {
    inputs_.push_back(entry.id);
    if (may_have_rivals(entry)) stems.push_back(stem_hash(entry.relative));
    return !run_.cancellation().stopped();
  });
  std::ranges::sort(inputs_);
  std::ranges::sort(stems);
  if (std::ranges::adjacent_find(stems) == stems.end()) return run_.check();
  for_each_entry(run_.inputs().walk_all_shards(), [&](Entry& entry) {
    const std::uint64_t stem = stem_hash(entry.relative);
    const auto [first, last] = std::equal_range(stems.begin(), stems.end(), stem);
    if (last - first > 1 && may_have_rivals(entry)) rivals_.emplace(stem, std::move(entry));
    return !run_.cancellation().stopped();
  });
  return run_.check();
}

Result<bool> Claims::makes_same_output(const Entry& rival, const Plan& plan,
                                       Allowance& memory) const {
  std::string_view name = file_name(rival.path);
  if (packing_by_name(name)) {
    const Format* format = promised_format(name.substr(0, name.rfind('.')));
    return format != nullptr && format->may_become(*target_.format);
  }
  bool is_same_kind = true;
  const auto compare = [&](const OpenItem& open) -> Status {
    is_same_kind = TRY(target_.plan(open)).destination.owns_folder == plan.destination.owns_folder;
    return {};
  };
  FileSource source(run_.cancellation());
  Record record{.path = rival.path};
  const Status status =
      examine_aside(rival, source, run_.read_options(), target_.action(compare), memory, record);
  if (status) return is_same_kind;
  // A damaged rival keeps its claim: the output may be the last good copy of it.
  const Reaction reaction = status.error().reaction;
  if (reaction == Reaction::fail || reaction == Reaction::skip) return reaction == Reaction::fail;
  return Failure(status.error());
}

Status Claims::claim_for_member(const OpenItem& open, const Plan& plan) {
  const std::uint64_t member = hash_of(as_bytes(open.record.path));
  const std::lock_guard lock(mutex_);
  const auto [owner, is_new] = members_.emplace(digest_of(as_bytes(plan.output())), member);
  return is_new || owner->second == member ? Status() : collision(plan, "another member");
}

Status Claims::claim(const OpenItem& open, const Plan& plan) {
  if (open.item.is_member) return claim_for_member(open, plan);
  const Entry& self = open.item.entry;
  const auto [first, last] = rivals_.equal_range(stem_hash(self.relative));
  for (auto found = first; found != last; ++found) {
    const Entry& rival = found->second;
    if (rival.path < self.path &&
        without_extension(rival.relative) == without_extension(self.relative) &&
        TRY(makes_same_output(rival, plan, open.memory))) {
      return collision(plan, rival.path);
    }
  }
  return {};
}

}  // namespace talus
