#include "store/remote_store.h"

#include "core/hash.h"
#include "core/text.h"
#include "core/xml.h"
#include "store/url.h"

namespace talus {
namespace {

/// It holds the directories of nearly every Cloud Optimized GeoTIFF.
constexpr std::uint64_t kStartBytes = 16 * kKiB;

Failure refusal_in(const Reply& reply) {
  const Result<XmlElement> xml = parse_xml(Source(as_bytes(reply.body)), kMiB);
  const std::string cause = xml && xml->name == "Error"
                                ? fmt::format(" ({})", printable((*xml)["Code"].text.substr(0, 60)))
                                : "";
  if (reply.status == 412) return replaced_while_read();
  Failure failure = fail(Code::io_error, "the server answers {}{}", reply.status, cause);
  if (reply.status == 403) failure.value().absence = Absence::possible;
  if ((reply.status == 404 || reply.status == 410) && cause != " (NoSuchBucket)")
    failure.value().absence = Absence::certain;
  return failure;
}

/// A file that was fetched whole waits on the disk, and holds a descriptor.
std::uint64_t weight_of(const RemoteObject& object) {
  return object.first->body.size() + 4 * kKiB +
         (object.first->spool ? kMiB / 4 + object.first->size / kKiB : 0);
}

}  // namespace

Result<ContentRange> content_range_of(const Reply& reply) {
  if (reply.status == 200 && !reply.is_cut_off) return ContentRange{0, reply.size, reply.size};
  if (reply.status == 200) return fail(Code::io_error, "the server has stopped serving ranges");
  const std::string_view text = reply.header("content-range");
  const auto number_between = [&](char before, char after) {
    const std::string_view rest = text.substr(text.find(before) + 1);
    return parse_number<std::uint64_t>(rest.substr(0, rest.find(after)));
  };
  const auto first = number_between(' ', '-');
  const auto last = number_between('-', '/');
  const auto total = number_between('/', ' ');
  if (reply.status != 206 || !first || !last || !total || *first > *last || *last >= *total ||
      *last - *first + 1 != reply.size || reply.is_cut_off)
    return fail(Code::io_error, R"(the server's reply does not fit its Content-Range "{}")",
                printable(text.substr(0, 80)));
  return ContentRange{*first, reply.size, *total};
}

Result<Exchange> Network::send(Request request) {
  const std::lock_guard lock(mutex_);
  if (!client_) client_ = TRY(HttpClient::open());
  return client_->send(std::move(request));
}

Status RemoteStore::require_writable(std::string_view path) const {
  return bad_usage(
      "Talus cannot write to {}; write to this machine, and then upload with aws s3 sync or rclone "
      "copy",
      Url::of(path).shown());
}

Result<std::shared_ptr<const Reply>> RemoteStore::wait(const Exchange& exchange,
                                                       bool heeds_deadline) const {
  while (exchange->wait_for(std::chrono::milliseconds(20)) != std::future_status::ready) {
    if (heeds_deadline || context_.is_stop_requested()) TRY(context_.check_in_time());
  }
  const Result<Reply>& reply = exchange->get();
  if (!reply) return Failure(reply.error());
  if (reply->status / 100 != 2 && reply->status != 416) return refusal_in(*reply);
  return std::shared_ptr<const Reply>(exchange, &*reply);
}

std::shared_ptr<const RemoteObject> RemoteStore::recall(const std::string& path) {
  const std::lock_guard lock(mutex_);
  const auto found = objects_.find(path);
  return found != objects_.end() ? found->second : nullptr;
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
  if (const auto known = objects_.extract(path)) bytes_in_objects_ -= weight_of(*known.mapped());
}

Result<Exchange> RemoteStore::ask_for(const std::string& path, bool is_whole) {
  Request request{.most_bytes = kBlockSize, .may_spool = true};
  if (!is_whole) request.headers.push_back(fmt::format("Range: bytes=0-{}", kStartBytes - 1));
  return send(path, std::move(request));
}

Result<Exchange> RemoteStore::ask_for_start(const std::string& path) {
  return recall(path) ? nullptr : ask_for(path, is_small(path));
}

Result<std::shared_ptr<const RemoteObject>> RemoteStore::receive(const std::string& path,
                                                                 Exchange asked,
                                                                 bool heeds_deadline) {
  while (!asked) {
    if (auto known = recall(path)) return known;
    asked = TRY(ask_for_start(path));
  }
  auto reply = TRY(wait(asked, heeds_deadline));
  if (reply->status == 416)
    reply = TRY(wait(TRY(ask_for(path, /*is_whole=*/true)), heeds_deadline));  // it is empty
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
  remember(path, object);
  return object;
}

Result<FileStamp> RemoteStore::stat(const std::string& path) {
  const auto object = receive(path, nullptr, /*heeds_deadline=*/false);
  return object ? Result<FileStamp>((*object)->stamp)
                : about("cannot read " + path, object.error());
}

}  // namespace talus
