#include "dataset/check.h"

#include <list>

#include <unordered_set>

#include "core/flow.h"
#include "core/hash.h"
#include "core/path.h"
#include "core/text.h"
#include "dataset/packed_file.h"
#include "formats/foreign.h"
#include "formats/registry.h"
#include "formats/signatures.h"
#include "store/url.h"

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
      return flow_over<std::vector<Record>>(
          stretches.size(), {at_once},
          {.work =
               [&](std::size_t index, std::vector<Record>& records) {
                 return examine_stretch(stretches[index], records);
               },
           .commit =
               [&](std::size_t, const std::vector<Record>& records) {
                 archive_record.members += records.size();
                 archive_record.failed_members += std::ranges::count_if(records, &Record::failed);
                 publish(records);
                 return no_errand(run_.check_in_time());
               }});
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

Result<std::shared_ptr<const Container>> list_members(const Context& context, DiskFile& archive,
                                                      Packing packing, Findings& findings) {
  std::optional<Sidecar> log;
  if (packing == Packing::mbtiles) {
    Allowance memory(context.memory());
    const std::string_view stem = before_last_dot(archive.name());
    log = TRY(archive.sidecars()->open(
        stem, std::string(archive.name().substr(stem.size())) + "-wal", memory));
  }
  return Container::read(archive.bytes(), packing, findings, log ? log->bytes : nullptr);
}

namespace {

std::optional<std::size_t> only_raster_in(const Container& container) {
  std::vector<std::size_t> rasters;
  for (std::size_t index = 0; index < container.size(); ++index) {
    if (container.size() == 1 || name_suggests_terrain(file_name(container.member(index).name)))
      rasters.push_back(index);
  }
  return rasters.size() == 1 ? std::optional(rasters[0]) : std::nullopt;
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
    const auto index = part->member.empty()
                           ? only_raster_in(*container)
                           : container->find(stem, part->member.substr(stem.size()));
    if (!index && part->member.empty())
      return fail(Code::file_missing,
                  "{} names no member of it, and it does not hold exactly one raster",
                  part->index->path);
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

Status unpack_and_examine(Run& run, const Action& action, DiskFile& file, Record& record,
                          const Publish& publish) {
  TRY(file.opened());
  if (const std::string encoding = file.source().encoding();
      encoding == "br" || encoding == "zstd" || encoding == "deflate") {
    record.may_hold_terrain = true;
    return inapplicable(Code::unsupported_compression,
                        "the server keeps it in the Content-Encoding {}", encoding);
  }
  const auto packing = packing_of(file);
  if (packing) TRY(refuse_stand_in(file.bytes(), name_of(*packing)));
  if (packing && packing != Packing::gzip) {
    return examine_members(run, action, file, *packing, record, publish);
  }
  return with_memory(run.memory(), [&](Allowance& memory) -> Status {
    const auto content = packing ? TRY(PackedFile::inside_gzip(file)) : nullptr;
    return examine(content ? *content : file, run.read_options(), action, memory, record);
  });
}

/// The record of a sound archive would add nothing to those of its members.
bool is_covered_by_members(const Record& record) {
  return record.is_filtered_out || (record.members > 0 && record.findings.empty());
}

DigestKind kind_named(std::string_view name) {
  return from_name<DigestKind>(kDigestNames, name).value_or(DigestKind::md5);
}

/// Git LFS keeps an object under its SHA-256, as in "lfs/objects/ab/cd/abcd...".
bool is_lfs_object(std::string_view path) {
  const std::string_view name = file_name(path);
  return name.size() == 64 &&
         name.find_first_not_of("0123456789abcdef") == std::string_view::npos &&
         folder_of(path).ends_with(
             fmt::format("objects/{}/{}/", name.substr(0, 2), name.substr(2, 2))) &&
         absolute_path(std::string(path)).find("lfs") != std::string::npos;
}

/// Holds a record back until its output has arrived, or has failed to.
class Arrivals {
 public:
  explicit Arrivals(Run& run) : run_(run) {}

  void publish(std::span<const Record> records) {
    if (std::ranges::none_of(records, &Delivery::valid, &Record::delivery))
      return run_.publish(records);
    for (const Record& record : records)
      record.delivery.valid() ? hold(record) : run_.publish({&record, 1});
  }

  void hold(Record record) {
    const std::lock_guard lock(mutex_);
    held_.push_back(std::move(record));
    held_.remove_if([this](Record& one) {
      const bool has_ended =
          one.delivery.wait_for(std::chrono::seconds(0)) == std::future_status::ready;
      if (has_ended) release(one);
      return has_ended;
    });
  }

  void finish() {
    for (Record& record : held_) release(record);
  }

 private:
  void release(Record& record) {
    const Status arrived = record.delivery.get();
    if (!arrived) record.output.clear();
    if (settle(run_, arrived, /*named=*/true, record)) run_.publish({&record, 1});
  }

  Run& run_;
  std::mutex mutex_;
  std::list<Record> held_;
};

/// Lets an action check a file before it makes anything of it. A zip has checksums of its own.
class EarlyCheck : Pinned {
 public:
  explicit EarlyCheck(DiskFile& file) {
    const auto packing =
        file.opened() && file.bytes().is_distant() ? packing_of(file) : Packing::zip;
    if (!packing || packing == Packing::gzip || packing == Packing::tar)
      listener_ = Listener::of(file, std::nullopt);
    if (!listener_) return;
    file.check_stated = [this] {
      const std::lock_guard lock(mutex_);
      if (!outcome_) outcome_ = compare();
      return *outcome_;
    };
  }

  void add_warnings(Record& record) const {
    if (!heard_.failed()) std::ranges::copy(heard_.findings, std::back_inserter(record.findings));
  }

 private:
  Status compare() {
    TRY(listener_->finish());
    listener_->compare_with_stated(heard_);
    return heard_.failed() ? fail(heard_.findings[0].code, "{}", heard_.findings[0].message)
                           : Status();
  }

  std::unique_ptr<Listener> listener_;
  std::mutex mutex_;
  std::optional<Status> outcome_;
  Record heard_;
};

enum class Listening : std::uint8_t { never, when_asked, always };

Status pass_over_inputs(Run& run, const Action& action, const std::shared_ptr<Cursor>& inputs,
                        Listening listening) {
  Arrivals arrivals(run);
  const Publish publish = std::bind_front(&Arrivals::publish, &arrivals);
  run.pacing().wants_checksums = listening != Listening::never;
  const Status passed =
      run.for_each_file(inputs, [&](DiskFile& file, std::vector<Record>& records) {
        const auto listener =
            listening == Listening::always ? Listener::of(file, std::nullopt) : nullptr;
        std::optional<EarlyCheck> early;
        if (listening == Listening::when_asked) early.emplace(file);
        std::optional<Record> record = visit(run, action, file, file.address().named, publish);
        if (!record) return;
        if (early) early->add_warnings(*record);
        if (record->delivery.valid()) return arrivals.hold(std::move(*record));
        if (listener && !record->failed() && !record->is_filtered_out) {
          const Status heard = listener->finish().map(
              [&](const Digest&) { listener->compare_with_stated(*record); });
          if (!settle(run, heard, /*named=*/true, *record)) return;
        }
        // A small file was read at one go. If that was sound, asking again would only cost time.
        const bool may_be_torn =
            !record->findings.empty() || file.bytes().head().size() < file.bytes().size();
        if (may_be_torn && record->output.empty() && file.has_changed()) {
          record->findings.clear();
          record->findings.add_error(changed_while_read().value());
        }
        if (!is_covered_by_members(*record)) records.push_back(std::move(*record));
      });
  arrivals.finish();
  TRY(passed);
  TRY(run.check());
  const Selection& selection = run.inputs().selection;
  const bool found_nothing = !selection.include.empty() && !selection.shard &&
                             run.summary().files() == 0 && !run.inputs().may_be_empty;
  return found_nothing ? bad_usage("no file matched") : Status();
}

Status read_all_inputs(Run& run, const Action& action, Listening listening) {
  run.follow_indexes().wants_files_only = true;
  TRY(run.inputs().check());
  TRY(pass_over_inputs(run, action, run.inputs().walk(), listening));
  run.note_idle_options();
  return {};
}

}  // namespace

std::optional<Record> visit(Run& run, const Action& action, DiskFile& file, bool named,
                            const Publish& publish) {
  Record record{.path = file.address().path, .bytes = file.bytes().size()};
  Status status = unpack_and_examine(run, action, file, record, publish);
  // To check it would take a restore each night. To make something of it without it is an error.
  if (!status && status.error().absence == Absence::archived && action.checks_assets &&
      !file.opened()) {
    run.count_archived();
    record.skip_reason = status.error().message;
    return record;
  }
  if (!settle(run, std::move(status), named, record)) return std::nullopt;
  if (!action.admit && !record.skip_reason.empty() && is_lfs_pointer(file.bytes())) {
    record.skip_reason.clear();
    record.findings.warn(fail(Code::lfs_pointer,
                              "this is only Git LFS's stand-in for the content; run git lfs pull"));
  }
  return record;
}

bool settle(Context& context, Status status, bool named, Record& record) {
  if (status) return true;
  Error& error = status.error();
  if (error.reaction == Reaction::stop_run) context.stop(error);
  if (error.reaction == Reaction::stop_run || error.reaction == Reaction::abandon) return false;
  if (error.reaction == Reaction::skip && !named) {
    std::erase_if(record.findings,
                  [](const Finding& f) { return f.severity == Severity::warning; });
    if (error.code == Code::unknown_format) record.format.clear();
    record.skip_reason = std::move(error.message);
  } else {
    record.findings.add_error(std::move(error));
  }
  return true;
}

std::unique_ptr<Listener> Listener::of(DiskFile& file,
                                       std::optional<HashingSource::Wanted> wanted) {
  const auto stated = file.opened() ? file.source().stated_checksums() : Checksums();
  if (!stated) file.set_opened(Failure(stated.error()));
  Checksums checksums = stated.value_or(Checksums());
  if (!wanted && checksums.empty() && !is_lfs_object(file.address().path)) return nullptr;
  HashingSource::Wanted all = std::move(wanted).value_or(HashingSource::Wanted());
  for (const auto& [name, digest] : checksums) all.digests.push_back(kind_named(name));
  if (is_lfs_object(file.address().path)) all.digests.push_back(DigestKind::sha256);
  auto listener = std::make_unique<Listener>(file, all, std::move(checksums));
  file.read_through(listener->hashes_);
  return listener;
}

void Listener::compare_with_stated(Record& record) const {
  if (is_lfs_object(file_.address().path)) {
    record.skip_reason.clear();
    if (record.format.empty()) record.format = "lfs";
    if (hashes_.digest(DigestKind::sha256) != file_.name())
      record.findings.add_error(
          fail(Code::payload_checksum_mismatch, "its SHA-256 is not its name").value());
  }
  for (const auto& [name, digest] : stated_) {
    if (hashes_.digest(kind_named(name)) == digest) continue;
    record.skip_reason.clear();
    const Severity severity = name == kTagAsMd5 ? Severity::warning : Severity::error;
    record.findings.push_back(to_finding(
        fail(Code::payload_checksum_mismatch, "its {} is not the one that the bucket states", name)
            .value(),
        severity));
  }
}

Result<Address> address_of(const Context& context, const std::string& path) {
  const std::size_t end = stamp_of(path) ? std::string::npos : path.find("!/");
  const std::string holder = path.substr(0, end);
  TRY(check_scheme(holder));
  const Address address{.path = context.store_of(holder).admit(holder), .named = true};
  if (end == std::string::npos) return address;
  DiskFile archive(address, context);
  TRY(archive.opened());
  const auto packing = packing_of(archive);
  if (!packing || packing == Packing::gzip)
    return fail(Code::invalid_magic, "{} is no archive", address.path);
  Findings ignored;  // they concern the archive
  const auto container = TRY(list_members(context, archive, *packing, ignored));
  if (!container->vouches_for_members()) TRY(container->soundness());
  for (std::size_t index = container->size(); index-- > 0;) {
    if (container->member(index).name == std::string_view(path).substr(end + 2))
      return address_of_member(address, container, index);
  }
  TRY(container->soundness());
  return fail(Code::file_missing, "the archive has no such member");
}

Status act_on_inputs(Run& run, const Action& action, const std::shared_ptr<Cursor>& inputs) {
  return pass_over_inputs(run, action, inputs, Listening::when_asked);
}

Status read_inputs(Run& run, const Action& action) {
  return read_all_inputs(run, action, Listening::never);
}

Status verify(Run& run, const Action& check) {
  return read_all_inputs(run, check, Listening::always);
}

Status verify_files(Run& run, const std::shared_ptr<Cursor>& files) {
  return pass_over_inputs(run, verification(), files, Listening::always);
}

Status scan_inputs(Run& run, const Action& action, const std::shared_ptr<Cursor>& inputs,
                   const std::function<bool(Record&)>& wanted) {
  const Publish publish = [&](std::span<const Record> records) {
    for (Record record : records) {
      if (wanted(record)) run.publish({&record, 1});
    }
  };
  return run.for_each_file(inputs, [&](DiskFile& file, std::vector<Record>& /*records*/) {
    const auto record = visit(run, action, file, file.address().named, publish);
    if (record && !is_covered_by_members(*record)) publish({&*record, 1});
  });
}

}  // namespace talus
