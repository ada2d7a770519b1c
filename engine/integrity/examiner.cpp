#include "integrity/examiner.h"

#include <thread>

#include "codecs/hashing_source.h"
#include "dataset/check.h"
#include "formats/signatures.h"
#include "integrity/parity_upkeep.h"

namespace talus {
namespace {

/// File times move in ticks, so a second write within the tick of the first would look like decay.
/// A time without a fraction may be from a file system that ticks in one or two seconds.
Status outwait_clock_tick(StoredFile& source) {
  const std::int64_t modified = source.stamp().modified;
  const std::chrono::nanoseconds tick =
      std::chrono::milliseconds(modified % 1'000'000'000 == 0 ? 2020 : 20);
  const std::chrono::nanoseconds age{nanoseconds_now() - modified};
  if (age < -tick || age > tick) return {};
  std::this_thread::sleep_for(tick - age);
  TRY(source.reload());
  return source.stamp().modified == modified ? Status() : changed_while_read();
}

Hollow hollow_of(const HashingSource& source) {
  if (source.size() == 0) return Hollow::empty;
  if (source.is_all_zeros()) return Hollow::zeros;
  return is_lfs_pointer(source) ? Hollow::lfs_pointer : Hollow::no;
}

/// An upload may pause for longer than it takes to read what has come so far.
bool is_unfinished(DiskFile& file, const FileState* known) {
  constexpr std::chrono::nanoseconds kLongestPause = std::chrono::hours(1);
  const std::int64_t modified = file.stamp().modified;
  return (known == nullptr || !is_same_time(known->modified, modified)) &&
         modified > nanoseconds_now() - kLongestPause.count() &&
         file.source().is_open_for_writing();
}

void compare(const Manifests::Promise& promise, const HashingSource& source, Record& record) {
  for (const auto& [list, kind, digest] : promise.digests) {
    if (source.digest(kind) == digest) continue;
    record.findings.add_error(fail(Code::manifest_mismatch,
                                   "its {} is not the one in {}; restore it, or list it anew",
                                   kDigestNames.at(static_cast<std::size_t>(kind)), list)
                                  .value());
  }
}

}  // namespace

Result<Examined> Examiner::examine_file(DiskFile& file, const FileState* known) const {
  if (file.opened()) file.set_opened(outwait_clock_tick(file.source()));
  const Status& opened = file.opened();
  const Manifests::Promise* promise = manifests_.meet(file.address().path);
  // Content under the known time is either the known one or is not taken in.
  HashingSource::Wanted wanted{.crc = known == nullptr || !known->crc ||
                                      known->modified != file.stamp().modified ||
                                      intake_ == Intake::all};
  if (run_.wants_sha256()) wanted.digests.push_back(DigestKind::sha256);
  for (std::size_t i = 0; promise != nullptr && i < promise->digests.size(); ++i)
    wanted.digests.push_back(promise->digests[i].kind);

  const auto capture =
      parity_ != nullptr && opened ? parity_->capture(known, file.stamp()) : nullptr;
  if (capture) wanted.tap = std::bind_front(&ParityMaker::Capture::add, capture.get());
  const auto listener = Listener::of(file, std::move(wanted));
  const HashingSource& source = listener->hashes();

  Examined examined;
  std::optional<Record> visited =
      visit(run_, verification_, file, /*named=*/file.address().part != nullptr,
            [&](std::span<const Record> members) {
              for (const Record& member : members) {
                if (member.failed()) {
                  examined.failed_members.push_back(member);
                } else {
                  run_.publish({&member, 1});
                }
              }
            });
  const Result<Digest> digest = listener->finish();
  if (!visited || (!digest && digest.error().reaction == Reaction::abandon)) {
    run_.publish(examined.failed_members);
    return with_reaction(Reaction::abandon, fail(Code::io_error, "the sweep was stopped"));
  }
  Record& record = examined.record = std::move(*visited);
  if (!digest && (opened || promise != nullptr) && !record.failed())
    record.findings.add_error(digest.error());
  const bool is_as_known = digest && known != nullptr && known->digest == *digest &&
                           known->modified == file.stamp().modified;
  if (!is_as_known &&
      ((!digest && digest.error().code == Code::file_changed) || file.has_changed() ||
       (digest && (record.failed() || hollow_of(source) != Hollow::no) &&
        is_unfinished(file, known)))) {
    // What was read is neither the old file nor the new, so nothing is made of it.
    record.findings.assign(
        {to_finding(changed_while_read().value(),
                    (intake_ == Intake::edits || intake_ == Intake::losses) && promise == nullptr
                        ? Severity::warning
                        : Severity::error)});
    record.skip_reason.clear();
    record.change = known != nullptr ? Change::modified : Change::added;
  } else if (digest) {
    if (promise != nullptr) compare(*promise, source, record);
    listener->compare_with_stated(record);
    if (promise == nullptr) manifests_.note_if_stray(record);
    if (run_.wants_sha256()) record.sha256 = source.digest(DigestKind::sha256);
    record.is_hashed = true;
    examined.seen = {source.size(),     file.stamp().modified,
                     *digest,           source.crc(),
                     hollow_of(source), !record.failed() && record.failed_members == 0};
    examined.seen->is_named = file.address().named;
    if (capture) parity_->offer(*capture, known, *examined.seen);
  } else if (file.stamp().is_file() && digest.error().offset) {
    examined.seen = {.size = file.stamp().size,
                     .modified = file.stamp().modified,
                     .is_sound = false,
                     .is_readable = false};
  }
  return examined;
}

}  // namespace talus
