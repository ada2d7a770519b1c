#include "dataset/members.h"

#include <unordered_set>

#include "core/hash.h"
#include "core/parallel.h"
#include "core/path.h"
#include "core/text.h"
#include "dataset/packed_file.h"
#include "formats/registry.h"

namespace talus {
namespace {

/// Members that follow each other in the archive, and stay on one thread.
using Stretch = std::vector<std::size_t>;

struct Schedule {
  std::vector<Stretch> stretches;
  /// Of two members with one output, the first must win, whatever the timing. These come after.
  std::vector<Stretch> rivals;
};

Schedule schedule(const Container& container, bool has_rivals, const Selection& selection,
                  const std::string& archive) {
  Schedule schedule;
  std::unordered_set<std::uint64_t> stems;
  std::uint64_t bytes = kTooLarge;
  for (std::size_t index = 0; index < container.size(); ++index) {
    const Member member = container.member(index);
    if (!selection.takes_member(archive, confined_path(member.name))) continue;
    if (has_rivals && member.skip_reason.empty() &&
        !stems.insert(hash_of(as_bytes(without_extension(confined_path(member.name))))).second) {
      schedule.rivals.push_back({index});
      continue;
    }
    if (bytes >= kBlockSize || schedule.stretches.back().size() == Cursor::kBatchSize) {
      schedule.stretches.emplace_back();
      bytes = 0;
    }
    schedule.stretches.back().push_back(index);
    bytes = saturating_sum(bytes, member.size);
  }
  return schedule;
}

class MemberWalk {
 public:
  MemberWalk(Run& run, const Action& action, DiskFile& archive,
             std::shared_ptr<const Container> container)
      : run_(run), action_(action), archive_(archive), container_(std::move(container)) {}

  Status examine_all(const Schedule& plan, Record& archive_record, const Publish& publish) {
    const auto examine_in_order = [&](const std::vector<Stretch>& stretches, std::size_t at_once) {
      return produce_in_order<std::vector<Record>>(
          stretches.size(), at_once,
          [&](std::size_t index, std::vector<Record>& records) {
            return examine_stretch(stretches[index], records);
          },
          [&](const std::vector<Record>& records) {
            archive_record.members += records.size();
            archive_record.failed_members += std::ranges::count_if(records, &Record::failed);
            publish(records);
            return run_.check_in_time();
          });
    };
    TRY(examine_in_order(plan.stretches,
                         archive_.bytes().prefers_order() ? 1 : 4 * thread_count()));
    return examine_in_order(plan.rivals, 1);
  }

 private:
  Status examine_stretch(const Stretch& stretch, std::vector<Record>& records) {
    for (const std::size_t index : stretch) {
      if (run_.is_stopping()) break;
      const Address address = address_of_member(archive_.address(), container_, index);
      Record record{.path = address.path, .bytes = container_->member(index).size};
      Status status = with_memory(run_.memory(), [&](Allowance& memory) -> Status {
        return examine(*TRY(PackedFile::member(address, archive_)), run_.read_options(), action_,
                       memory, record);
      });
      if (settle(run_, std::move(status), /*named=*/address.part != nullptr, record)) {
        records.push_back(std::move(record));
      }
    }
    return {};
  }

  Run& run_;
  const Action& action_;
  DiskFile& archive_;
  std::shared_ptr<const Container> container_;
};

}  // namespace

Result<std::shared_ptr<const Container>> list_members(Run& run, DiskFile& archive, Packing packing,
                                                      Findings& findings) {
  std::optional<Sidecar> log;
  if (packing == Packing::mbtiles) {
    Allowance memory(run.memory());
    const std::string_view stem = before_last_dot(archive.name());
    log = TRY(archive.sidecars()->open(
        stem, std::string(archive.name().substr(stem.size())) + "-wal", memory));
  }
  return Container::read(archive.bytes(), packing, findings, log ? log->bytes : nullptr);
}

Status examine_members(Run& run, const Action& action, DiskFile& archive, Packing packing,
                       Record& record, const Publish& publish) {
  record.format = name_of(packing);
  const Selection& selection = run.inputs().selection;
  const auto& part = archive.address().part;
  const bool is_only_searched =
      !part && selection.filters_members && !selection.includes(archive.address().relative);
  auto listed = list_members(run, archive, packing, record.findings);
  if (!listed && is_only_searched && listed.error().reaction == Reaction::fail) {
    record.may_hold_terrain = true;
    return inapplicable(listed.error().code, "--include cannot look into it: {}",
                        listed.error().message);
  }
  const auto container = TRY(std::move(listed));
  Schedule plan;
  if (part) {
    const std::string_view stem = before_last_dot(part->member);
    const auto index = container->find(stem, part->member.substr(stem.size()));
    if (!index)
      return fail(Code::file_missing, R"({} names the member "{}", which the archive lacks)",
                  part->index->path, printable(part->member));
    plan.stretches = {{*index}};
  } else {
    plan = schedule(*container, action.has_effects, selection, archive.address().relative);
    record.is_filtered_out = is_only_searched && plan.stretches.empty();
    if (record.is_filtered_out) return {};
  }
  if (container->vouches_for_members() || !action.has_effects) {
    TRY(MemberWalk(run, action, archive, container).examine_all(plan, record, publish));
  }
  return container->soundness();
}

}  // namespace talus
