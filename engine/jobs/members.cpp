// An archive is read by one thread, front to back. Small members are gathered and examined in
// parallel; a large one is examined on its own, and splits its work as a large file does.

#include "jobs/members.h"

#include <deque>
#include <set>

#include "core/parallel.h"
#include "core/path.h"
#include "core/text.h"
#include "formats/checks.h"
#include "formats/registry.h"
#include "io/member_sidecars.h"
#include "io/member_source.h"

namespace talus {
namespace {

/// Whether the rest of a member is worth expanding.
Status check_head(Run& run, const Action& action, const Item& item, Allowance& memory,
                  Record& record) {
  if (packing_by_name(item.name)) {
    return inapplicable(Code::unknown_format, "an archive inside an archive");
  }
  const Format* format =
      detect_format({item.source, item.name, run.read_options(), memory, record.findings});
  if (format == nullptr) return inapplicable(Code::unknown_format, "not a known format");
  record.format = format->name;
  return action.admit ? action.admit(*format) : Status();
}

/// A member that is passed over is read all the same, for the sake of its checksum.
Status drain(Archive& archive, const Cancellation& cancellation) {
  Buffer block(kBlockSize);
  while (TRY(archive.read(block.bytes())).size() == kBlockSize) TRY(cancellation.check());
  return {};
}

Status expand_and_examine(Run& run, const Action& action, const Item& item, MemberSource& source,
                          Archive& archive, Allowance& memory, Record& record) {
  if (Status wanted = check_head(run, action, item, memory, record); !wanted) {
    if (!source.is_whole()) TRY(drain(archive, run.cancellation()));
    return wanted;
  }
  TRY(source.read_rest(archive, memory));
  return examine(item, run.read_options(), action, memory, record);
}

Status examine_gzip(Run& run, const Action& action, const Item& file, Record& record) {
  constexpr std::string_view kExtension = ".gz";
  std::string_view name = file.name;
  if (ends_with_any_case(name, kExtension)) name.remove_suffix(kExtension.size());
  Status status = with_memory(run.memory(), [&](Allowance& memory) -> Status {
    const auto archive = TRY(Archive::open(file.source, Packing::gzip));
    MemberSource source;
    TRY(source.read_head(*archive, TRY(archive->next()).value_or(Member{})));
    TRY(expand_and_examine(run, action,
                           {file.entry, file.disk, source, name, file.relative, file.sidecar},
                           source, *archive, memory, record));
    return archive->finish(record.findings);
  });
  record.bytes = file.source.size();
  return status;
}

class MemberWalk {
 public:
  MemberWalk(Run& run, const Action& action, const Item& file, Packing packing,
             const PublishMembers& publish)
      : run_(run),
        action_(action),
        file_(file),
        packing_(packing),
        publish_(publish),
        sidecars_(file.source, packing) {}

  Status examine_all(Findings& findings) {
    Status status = pass(Allowance::Mode::wait, findings);
    flush();
    if (deferred_.empty()) return status;
    Findings repeated;
    const Status again = pass(Allowance::Mode::alone, repeated);
    flush();
    return status ? again : status;
  }

 private:
  struct Pending {
    std::string name;
    std::string relative;
    MemberSource source;
    Record record;
    Status status;
  };

  /// The pass that goes `alone` takes only the members that the first one found no memory for.
  Status pass(Allowance::Mode mode, Findings& findings) {
    const auto archive = TRY(Archive::open(file_.source, packing_));
    for (std::size_t index = 0; const auto member = TRY(archive->next()); ++index) {
      TRY(run_.cancellation().check());
      if (mode == Allowance::Mode::alone && !deferred_.contains(index)) continue;
      Pending& pending = start(*member, *archive);
      if (pending.status && !pending.source.is_whole()) {
        if (!examine_large(pending, *archive, mode)) deferred_.insert(index);
      } else if (pending_bytes_ += pending.source.head().size(); is_batch_full()) {
        flush();
      }
    }
    return archive->finish(findings);
  }

  [[nodiscard]] bool is_batch_full() const {
    return pending_.size() >= Cursor::kBatchSize || pending_bytes_ >= 4 * kMiB;
  }

  Pending& start(const Member& member, Archive& archive) {
    std::string relative = join_path(file_.relative, confined_path(member.name));
    // Of two members with one output, the first must win, whatever the timing.
    const auto is_rival = [&](const Pending& other) {
      return without_extension(other.relative) == without_extension(relative);
    };
    if (!member.size_is_exact || member.size > kBlockSize ||
        std::ranges::any_of(pending_, is_rival)) {
      flush();
    }
    Pending& pending = pending_.emplace_back();
    pending.name = member.name;
    pending.relative = std::move(relative);
    pending.record = {.path = fmt::format("{}!/{}", file_.entry.path, member.name),
                      .bytes = member.size};
    pending.status = member.is_regular ? pending.source.read_head(archive, member)
                                       : inapplicable(Code::unknown_format, "not a regular file");
    return pending;
  }

  Item item_of(const Pending& pending) {
    const auto sidecar = [this, &pending](std::string_view name) {
      return sidecars_.find(join_path(folder_of(pending.name), name));
    };
    return {file_.entry,      file_.disk, pending.source,    file_name(pending.name),
            pending.relative, sidecar,    /*is_member=*/true};
  }

  /// `pending` is the last of its batch. False if it has to be expanded again later.
  bool examine_large(Pending& pending, Archive& archive, Allowance::Mode mode) {
    Allowance memory(run_.memory(), mode);
    Status status = expand_and_examine(run_, action_, item_of(pending), pending.source, archive,
                                       memory, pending.record);
    const bool is_done = !needs_retry(status);
    if (is_done && settle(run_, std::move(status), false, pending.record)) {
      publish_({&pending.record, 1});
    }
    pending_.pop_back();
    return is_done;
  }

  void examine_small(Pending& pending, Allowance::Mode mode) {
    Allowance memory(run_.memory(), mode);
    const Item item = item_of(pending);
    pending.status = check_head(run_, action_, item, memory, pending.record);
    if (pending.status) {
      pending.status = examine(item, run_.read_options(), action_, memory, pending.record);
    }
  }

  void flush() {
    std::ignore = for_each_index(pending_.size(), [&](std::size_t index) {
      if (pending_[index].status) examine_small(pending_[index], Allowance::Mode::never_wait);
      return Status();
    });
    std::vector<Record> records;
    for (Pending& pending : pending_) {
      if (needs_retry(pending.status)) examine_small(pending, Allowance::Mode::alone);
      if (settle(run_, std::move(pending.status), false, pending.record)) {
        records.push_back(std::move(pending.record));
      }
    }
    publish_(records);
    pending_.clear();
    pending_bytes_ = 0;
  }

  Run& run_;
  const Action& action_;
  const Item& file_;
  Packing packing_;
  const PublishMembers& publish_;
  MemberSidecars sidecars_;
  std::deque<Pending> pending_;
  std::uint64_t pending_bytes_ = 0;
  std::set<std::size_t> deferred_;
};

Status check_whole_stream(const Source& source) {
  const auto archive = TRY(Archive::open(source, Packing::gzip));
  return drain(*archive, Cancellation());
}

}  // namespace

Status examine_archive(Run& run, const Action& action, const Item& archive, Packing packing,
                       Record& record, const PublishMembers& publish) {
  TRY(refuse_stand_in(archive.source, name_of(packing)));
  if (packing == Packing::gzip) return examine_gzip(run, action, archive, record);
  record.format = name_of(packing);
  if (packing == Packing::tar_gzip && action.has_effects) TRY(check_whole_stream(archive.source));
  return MemberWalk(run, action, archive, packing, publish).examine_all(record.findings);
}

}  // namespace talus
