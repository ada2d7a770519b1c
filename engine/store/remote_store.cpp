#include "store/remote_store.h"

#include "core/hash.h"
#include "core/text.h"
#include "store/url.h"

namespace talus {
namespace {

/// It holds the directories of nearly every Cloud Optimized GeoTIFF.
constexpr std::uint64_t kStartBytes = 16 * kKiB;

/// A file that was fetched whole waits on the disk, and holds a descriptor.
std::uint64_t weight_of(const RemoteObject& object) {
  return object.first->body.size() + 4 * kKiB +
         (object.first->spool ? kMiB / 4 + object.first->size / kKiB : 0);
}

}  // namespace

Result<Exchange> Network::send(Request request) {
  const std::lock_guard lock(mutex_);
  if (!client_) client_ = TRY(HttpClient::open(context_.connections()));
  return client_->send(std::move(request));
}

Failure RemoteStore::refusal_in(const Reply& reply) {
  if (reply.status == 412) return replaced_while_read();
  const std::string code = printable(reply.error_field("Code").substr(0, 60));
  Failure failure = fail(Code::io_error, "the server answers {}{}", reply.status,
                         code.empty() ? "" : fmt::format(" ({})", code));
  Error& error = failure.value();
  if (code == "InvalidObjectState" || code == "BlobArchived") {
    error.message = "it is archived, and must be restored before it can be read";
    error.absence = Absence::archived;
  } else if (reply.status == 404 || reply.status == 410) {
    if (code != "NoSuchBucket") error.absence = Absence::certain;
  } else if (reply.status / 100 == 4 && reply.status != 408 && reply.status != 429) {
    error.absence = Absence::possible;
  }
  return failure;
}

Result<std::shared_ptr<const Reply>> RemoteStore::reply_to(const Exchange& exchange,
                                                           Heeding heeding) const {
  constexpr std::chrono::milliseconds kStep(20);
  std::chrono::milliseconds grace(heeding == Heeding::nothing ? 5000 : 0);
  while (exchange->wait_for(kStep) != std::future_status::ready) {
    const bool is_over =
        heeding == Heeding::deadline ? context_.is_stopping() : context_.is_stop_requested();
    if (is_over && (grace -= kStep).count() < 0) TRY(context_.check_in_time());
  }
  const Result<Reply>& reply = exchange->get();
  if (!reply) return Failure(reply.error());
  return std::shared_ptr<const Reply>(exchange, &*reply);
}

Result<std::shared_ptr<const Reply>> RemoteStore::wait(const Exchange& exchange, Heeding heeding) {
  auto reply = TRY(reply_to(exchange, heeding));
  if (reply->status / 100 != 2 && reply->status != 416) return refusal_in(*reply);
  return reply;
}

std::shared_ptr<const RemoteObject> RemoteStore::recall(const std::string& path) {
  const std::lock_guard lock(mutex_);
  for (const auto* known : {&objects_, &downloads_}) {
    if (const auto found = known->find(path); found != known->end()) return found->second;
  }
  return nullptr;
}

Status RemoteStore::keep_download(const std::string& path, RemoteObject object) {
  const auto whole = object.first;
  Reply kept{.status = whole->status, .headers = whole->headers, .size = whole->size};
  {
    const std::lock_guard lock(mutex_);
    if (!download_file_) download_file_ = std::make_shared<const Fd>(nameless_file());
    kept.spool = download_file_;
    kept.spool_offset = std::exchange(bytes_in_downloads_, bytes_in_downloads_ + whole->size);
  }
  const Buffer room(whole->spool ? kBlockSize : 0);
  for (std::uint64_t at = 0; at < whole->size;) {
    const MutableBytes block =
        room.bytes().first(std::min<std::uint64_t>(room.size(), whole->size - at));
    const Bytes piece = whole->spool ? block : as_bytes(whole->body);
    if ((whole->spool && !read_all(whole->spool->get(), block, at)) ||
        !write_all(kept.spool->get(), piece, kept.spool_offset + at))
      return system_failure("keep the download in TMPDIR");
    at += piece.size();
  }
  object.first = std::make_shared<const Reply>(std::move(kept));
  const std::lock_guard lock(mutex_);
  downloads_[path] = std::make_shared<const RemoteObject>(std::move(object));
  return {};
}

void RemoteStore::remember(const std::string& path, std::shared_ptr<const RemoteObject> object) {
  const std::lock_guard lock(mutex_);
  if (objects_.contains(path)) return;
  while (!objects_by_age_.empty() &&
         bytes_in_objects_ > std::min(context_.memory().limit() / 32, 16 * kMiB)) {
    if (const auto oldest = objects_.extract(objects_by_age_.front()))
      bytes_in_objects_ -= weight_of(*oldest.mapped());
    objects_by_age_.pop_front();
  }
  bytes_in_objects_ += weight_of(*object);
  objects_.emplace(objects_by_age_.emplace_back(path), std::move(object));
}

void RemoteStore::forget(const std::string& path) {
  const std::lock_guard lock(mutex_);
  downloads_.erase(path);
  if (const auto known = objects_.extract(path)) bytes_in_objects_ -= weight_of(*known.mapped());
}

Result<Exchange> RemoteStore::ask_for(const std::string& path, bool is_whole) {
  Request request{.most_bytes = kBlockSize, .may_spool = true};
  if (!is_whole) request.range = ByteRange{0, kStartBytes};
  return send(path, std::move(request));
}

Result<Exchange> RemoteStore::ask_for_start(const std::string& path) {
  return recall(path) ? nullptr : ask_for(path, is_small(path));
}

Result<std::shared_ptr<const RemoteObject>> RemoteStore::receive(const std::string& path,
                                                                 Exchange asked, Heeding heeding) {
  while (!asked) {
    if (auto known = recall(path)) return known;
    asked = TRY(ask_for_start(path));
  }
  auto reply = TRY(wait(asked, heeding));
  if (reply->status == 416)
    reply = TRY(wait(TRY(ask_for(path, /*is_whole=*/true)), heeding));  // it is empty
  context_.count_read(reply->size);
  TRY(check_content(path, *reply));
  const ContentRange range = TRY(content_range_of(*reply));
  if (range.first != 0 || range.length < std::min<std::uint64_t>(range.total, Source::kHeadSize))
    return fail(Code::io_error, "the server sends another Content-Range than was asked for");
  // A file that has no time may be another one in each run.
  const bool has_tag = !reply->header("etag").empty();
  const std::int64_t modified = reply->last_modified ? *reply->last_modified * 1'000'000'000
                                : has_tag            ? 1
                                                     : began_;
  auto object = std::make_shared<const RemoteObject>(
      RemoteObject{{.size = range.total,
                    .modified = modified,
                    .mode = S_IFREG,
                    .version = hash_of_all(path, reply->header("etag"))},
                   reply});
  if (reply->status == 200 && reply->size > kStartBytes && context_.pacing().reads_twice &&
      !is_small(path)) {
    TRY(keep_download(path, *object));
  } else {
    remember(path, object);
  }
  return object;
}

Result<FileStamp> RemoteStore::stat(const std::string& path) {
  const auto object = receive(path, nullptr, Heeding::stop);
  return object ? Result<FileStamp>((*object)->stamp)
                : about("cannot read " + path, object.error());
}

}  // namespace talus
