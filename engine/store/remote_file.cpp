#include "store/remote_file.h"

#include "core/text.h"

namespace talus {
namespace {

/// A round trip takes longer than this many bytes do.
constexpr std::uint64_t kLeastRequest = 16 * kKiB;
/// Larger requests would leave connections idle.
constexpr std::uint64_t kUsualRequest = kMiB;
constexpr std::uint64_t kLargestRequest = 4 * kMiB;
constexpr std::size_t kMostRequests = 256;

}  // namespace

Result<std::unique_ptr<StoredFile>> RemoteStore::open(const std::string& path,
                                                      const Fd* /*folder*/) {
  Exchange start = TRY(ask_for_start(path));
  // One that is known may have been replaced since, and is asked about only if that is needed.
  Exchange checksums = start && context_.pacing().wants_checksums && !is_small(path)
                           ? TRY(ask_for_checksums(path))
                           : nullptr;
  return std::make_unique<RemoteFile>(*this, path, std::move(start), std::move(checksums));
}

Status RemoteFile::read_head() {
  object_ = TRY(store_.receive(path_, std::exchange(start_, nullptr), Heeding::deadline));
  stamp_ = object_->stamp;
  const Reply& first = *object_->first;
  shortcut_ = first.redirected_to;
  if (first.spool && first.body.empty()) {
    TRY(fetch(0, head_.reset(std::min<std::uint64_t>(stamp_.size, kBlockSize))));
    set_contents(head_.bytes(), stamp_.size);
    return {};
  }
  set_contents(as_bytes(first.body), stamp_.size);
  return context_.wait_to_read(head().size());
}

std::string RemoteFile::encoding() const {
  return object_ ? to_lower(object_->first->header("content-encoding")) : "";
}

RemoteFile::Requests::iterator RemoteFile::request_at(std::uint64_t offset) const {
  auto after = requests_.upper_bound(offset);
  return after != requests_.begin() &&
                 offset - std::prev(after)->first < std::prev(after)->second.length
             ? std::prev(after)
             : requests_.end();
}

/// The request ends where the file does, or where the next one begins.
Result<RemoteFile::Requests::iterator> RemoteFile::ask_for(std::uint64_t offset,
                                                           std::uint64_t length,
                                                           std::uint64_t wanted) const {
  const auto next = requests_.upper_bound(offset);
  length = std::min(length, (next != requests_.end() ? next->first : stamp().size) - offset);
  Request message{.shortcut = shortcut_, .range = ByteRange{offset, length}, .most_bytes = length};
  if (const std::string_view tag = object_->first->header("etag"); tag.starts_with('"'))
    message.headers["if-match"] = tag;
  Exchange exchange = TRY(store_.send(path_, std::move(message)));
  context_.count_read(length);
  note_fetched({offset, length});
  held_ += length;
  bytes_ahead() += static_cast<std::int64_t>(length);
  return requests_
      .emplace(offset,
               RangeRequest{length, std::min(length, wanted), served_, false, std::move(exchange)})
      .first;
}

RemoteFile::Requests::iterator RemoteFile::drop(Requests::iterator request) const {
  held_ -= request->second.length;
  bytes_ahead() -= static_cast<std::int64_t>(request->second.length);
  return requests_.erase(request);
}

void RemoteFile::drop_stale() const {
  for (auto request = requests_.begin(); request != requests_.end();) {
    const RangeRequest& one = request->second;
    const bool is_stale =
        served_ - one.last_use >
        (one.is_touched && !plan_ ? 2 * kLargestRequest : 4 * most_ahead(context_));
    request = is_stale ? drop(request) : std::next(request);
  }
  if (requests_.size() > kMostRequests)
    drop(std::ranges::min_element(requests_, {},
                                  [](const auto& request) { return request.second.last_use; }));
}

void RemoteFile::expect(std::span<const ByteRange> ranges) const {
  if (object_->first->spool) return;
  const std::lock_guard lock(mutex_);
  Requests& plan = plan_.emplace();
  for (const auto& [offset, length] : ranges) {
    if (offset + length <= object_->first->body.size() || length > kLargestRequest) continue;
    const auto last = plan.empty() ? plan.end() : std::prev(plan.end());
    const bool joins = last != plan.end() &&
                       offset <= last->first + last->second.length + kLeastRequest &&
                       last->second.length < kUsualRequest;
    auto& [first, request] = *(joins ? last : plan.try_emplace(offset).first);
    request.length = std::max(request.length, offset + length - first);
    request.unread += length;
  }
  std::ignore = follow_plan();  // a read will meet the same error
}

void RemoteFile::ask_early(std::uint64_t offset) const {
  const std::lock_guard lock(mutex_);
  if (!object_->first->spool && offset >= object_->first->body.size() && offset < stamp().size)
    std::ignore = ask_for(offset, kLeastRequest, kLeastRequest);
}

void RemoteFile::ask_for_all() const {
  const std::lock_guard lock(mutex_);
  const std::uint64_t size = stamp().size;
  if (object_->first->spool || size > most_ahead(context_) / 4 ||
      std::cmp_greater(bytes_ahead() + size, most_ahead(context_) / 2) ||
      std::exchange(has_asked_for_all_, true))
    return;
  for (std::uint64_t at = object_->first->body.size(); at < size;) {
    const auto held = request_at(at);
    const auto request =
        held != requests_.end() ? held : ask_for(at, kLargestRequest, kLargestRequest);
    if (!request) return;  // a read will meet the same error
    at = (*request)->first + (*request)->second.length;
  }
}

Status RemoteFile::follow_plan() const {
  while (plan_ && has_room() && held_ < most_ahead(context_) / 2 &&
         requests_.size() < kMostRequests / 2) {
    const auto next = plan_->lower_bound(plan_from_);
    if (next == plan_->end()) break;
    const auto planned = plan_->extract(next);
    std::uint64_t first = planned.key();
    const std::uint64_t end = first + planned.mapped().length;
    // The directories' request may reach into it.
    if (const auto held = request_at(first); held != requests_.end())
      first = held->first + held->second.length;
    if (first < end && request_at(first) == requests_.end())
      TRY(ask_for(first, end - first, planned.mapped().unread));
  }
  return {};
}

void RemoteFile::note_fetched(ByteRange range) const {
  std::uint64_t end = range.end();
  auto next = fetched_.upper_bound(range.offset);
  const bool begins_another_pass =
      next != fetched_.begin() && std::prev(next)->second > range.offset;
  if (begins_another_pass || fetched_.size() > kMostRequests) {
    fetched_.clear();
    next = fetched_.end();
  }
  for (; next != fetched_.end() && next->first <= end; next = fetched_.erase(next))
    end = std::max(end, next->second);
  const bool continues = next != fetched_.begin() && std::prev(next)->second == range.offset;
  fetched_[continues ? std::prev(next)->first : range.offset] = end;
}

/// The longer a run of reads has gone on, the further it is taken to go. It passes over what the
/// run of another thread has had.
Status RemoteFile::read_ahead(ByteRange read) const {
  constexpr std::uint64_t kLongestSkip = 64 * kKiB;
  auto* run = std::ranges::find_if(runs_, [&](const ByteRange& one) {
    return one.length > 0 && read.offset >= one.offset && read.offset <= one.end() + kLongestSkip &&
           read.offset + kLargestRequest >= one.end();
  });
  if (run == runs_.end()) {
    runs_[runs_begun_++ % runs_.size()] = read;
    return {};
  }
  run->length = std::max(run->end(), read.end()) - run->offset;
  const std::uint64_t length = std::min(run->length, kUsualRequest);
  const std::uint64_t end =
      std::min(stamp().size, run->end() + std::min(2 * run->length, most_ahead(context_) / 4));
  for (std::uint64_t at = run->end(); run->length > kLeastRequest && at < end && has_room();) {
    const auto next = fetched_.upper_bound(at);
    if (next != fetched_.begin() && std::prev(next)->second > at) {
      at = std::prev(next)->second;
      continue;
    }
    const std::uint64_t gap = next == fetched_.end() ? length : std::min(length, next->first - at);
    auto request = request_at(at);
    if (request == requests_.end()) request = TRY(ask_for(at, gap, gap));
    at = request->first + request->second.length;
  }
  return {};
}

/// The request in which a read begins, which is then counted as read as far as that goes.
Result<std::pair<ByteRange, Exchange>> RemoteFile::take_request(ByteRange read) const {
  const std::lock_guard lock(mutex_);
  drop_stale();
  auto request = request_at(read.offset);
  if (request == requests_.end()) {
    if (plan_) {
      // The reader is elsewhere than the plan thought, so the plan goes on from here.
      const auto after = plan_->upper_bound(read.offset);
      if (after != plan_->begin() &&
          read.offset - std::prev(after)->first < std::prev(after)->second.length) {
        plan_from_ = std::prev(after)->first;
        TRY(follow_plan());
        request = request_at(read.offset);
      }
    }
    const std::uint64_t length = std::clamp(read.length, kLeastRequest, kLargestRequest);
    if (request == requests_.end()) request = TRY(ask_for(read.offset, length, length));
  }
  std::pair taken{ByteRange{request->first, request->second.length}, request->second.exchange};
  read.length = std::min(read.end(), taken.first.end()) - read.offset;
  RangeRequest& used = request->second;
  used.is_touched = true;
  used.last_use = served_ += read.length;
  used.unread -= std::min(used.unread, read.length);
  if (used.unread == 0 && used.length > kLeastRequest) drop(request);
  TRY(plan_ ? follow_plan() : read_ahead(read));
  return taken;
}

/// A server may ignore If-Match, or have no ETag that can be used in it.
Status RemoteFile::check_version(const Reply& reply) const {
  const auto range = content_range_of(reply);
  if (reply.status == 416 || !reply.agrees_with(*object_->first) ||
      (range && range->total != stamp().size))
    return replaced_while_read();
  return {};
}

Status RemoteFile::fetch(std::uint64_t offset, MutableBytes out) const {
  TRY(context_.wait_to_read(out.size()));
  if (const auto& spool = object_->first->spool)
    return read_all(spool->get(), out, object_->first->spool_offset + offset)
               ? Status()
               : system_failure("read the download back");
  while (!out.empty()) {
    std::shared_ptr<const Reply> reply = object_->first;
    std::uint64_t first = 0;
    if (offset >= reply->body.size()) {
      const auto [asked, exchange] = TRY(take_request({offset, out.size()}));
      const auto answer = store_.wait(exchange);
      if (is_absent(answer))
        return fail(Code::file_changed, "the file has gone while it was read: {}",
                    answer.error().message);
      reply = TRY(answer);
      TRY(check_version(*reply));
      if (const ContentRange got = TRY(content_range_of(*reply));
          got.first != asked.offset || got.length != asked.length)
        return fail(Code::io_error, "the server sends another Content-Range than was asked for");
      first = asked.offset;
      const std::lock_guard lock(mutex_);
      shortcut_ = reply->redirected_to;
    }
    const Bytes bytes = as_bytes(reply->body).subspan(offset - first);
    const std::size_t count = std::min(bytes.size(), out.size());
    copy_bytes(bytes.first(count), out);
    out = out.subspan(count);
    offset += count;
  }
  return {};
}

}  // namespace talus
