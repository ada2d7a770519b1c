#include "store/remote_store.h"

#include "core/hash.h"
#include "core/path.h"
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
  const bool is_absent = (reply.status == 404 || reply.status == 410) && cause != " (NoSuchBucket)";
  return fail(is_absent ? Code::file_missing : Code::io_error, "the server answers {}{}",
              reply.status, cause);
}

bool is_stand_in_page(const std::string& path, const Reply& reply) {
  const std::string start = to_lower(trim(std::string_view(reply.body).substr(0, 256)));
  return is_on_web(path) && reply.header("content-type").starts_with("text/html") &&
         (start.starts_with("<!doctype html") || start.starts_with("<html")) &&
         !ends_with_any_case(path, ".html") && !ends_with_any_case(path, ".htm");
}

/// A file that was fetched whole waits on the disk, and holds a descriptor.
std::uint64_t weight_of(const RemoteObject& object) {
  return object.first->body.size() + 4 * kKiB +
         (object.first->spool ? kMiB / 4 + object.first->size / kKiB : 0);
}

std::string with_slash(const std::string& folder) {
  return folder.ends_with('/') ? folder : folder + '/';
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

std::string Network::path_for(const std::string& given) {
  if (is_in_bucket(given)) return Url::of(given).shown();
  if (!is_on_web(trim(given))) return given;
  const Url url = Url::of(trim(given));
  const std::string whole = url.whole();
  std::string plain = url.shown();
  const std::lock_guard lock(mutex_);
  if (urls_.emplace(plain, whole).first->second == whole) return plain;
  std::string& path = renamed_[whole];
  const std::string_view stem = url.path.empty() ? std::string_view(plain) : before_last_dot(plain);
  for (std::size_t number = renamed_.size() + 1;
       path.empty() || urls_.emplace(path, whole).first->second != whole; ++number)
    path = fmt::format("{}~{}{}", stem, number, plain.substr(stem.size()));
  return path;
}

std::string Network::path_below(const std::string& known, std::string_view folder,
                                std::string_view name) {
  if (!is_on_web(folder)) return join_path(folder, name);
  std::unique_lock lock(mutex_);
  const std::string whole = urls_.contains(known) ? urls_[known] : known;
  lock.unlock();
  Url url = Url::of(whole);
  const std::string path =
      join_path(with_slash(std::string(Url::of(folder).path)), percent_encoded(name, "/"));
  url.path = path;
  if (known != folder) url.query = {};
  return path_for(url.whole());
}

bool Network::has_secret(const std::string& path) {
  const std::lock_guard lock(mutex_);
  return urls_.contains(path) && urls_[path] != path;
}

Status Network::connect(bool is_to_bucket) {
  if (is_to_bucket && !s3_) {
    auto settings = load_aws_settings(signs_);
    if (!settings) return with_reaction(Reaction::stop_run, Failure(settings.error()));
    s3_.emplace(std::move(*settings));
  }
  if (!client_) client_ = TRY(HttpClient::open());
  return {};
}

Result<Exchange> Network::send(const std::string& path, Request request, const Parameters& query) {
  const std::lock_guard lock(mutex_);
  TRY(connect(is_in_bucket(path)));
  if (s3_ && is_in_bucket(path)) {
    s3_->address(request, path, query);
  } else {
    request.route = [url = urls_.contains(path) ? urls_[path] : path] { return Route{url}; };
  }
  return client_->send(std::move(request));
}

Result<std::shared_ptr<const Reply>> Network::wait(const Exchange& exchange,
                                                   bool heeds_deadline) const {
  while (exchange->wait_for(std::chrono::milliseconds(20)) != std::future_status::ready) {
    if (heeds_deadline || cancellation_.requested()) TRY(cancellation_.check());
  }
  const Result<Reply>& reply = exchange->get();
  if (!reply) return Failure(reply.error());
  if (reply->status / 100 != 2 && reply->status != 416) return refusal_in(*reply);
  return std::shared_ptr<const Reply>(exchange, &*reply);
}

std::shared_ptr<const RemoteObject> Network::recall(const std::string& path) {
  const std::lock_guard lock(mutex_);
  const auto found = objects_.find(path);
  return found != objects_.end() ? found->second : nullptr;
}

void Network::remember(const std::string& path, std::shared_ptr<const RemoteObject> object) {
  const std::lock_guard lock(mutex_);
  if (objects_.contains(path)) return;
  while (!objects_by_age_.empty() && bytes_in_objects_ > std::min(memory_ / 32, 16 * kMiB)) {
    if (const auto oldest = objects_.extract(objects_by_age_.front()))
      bytes_in_objects_ -= weight_of(*oldest.mapped());
    objects_by_age_.pop_front();
  }
  bytes_in_objects_ += weight_of(*object);
  objects_.emplace(objects_by_age_.emplace_back(path), std::move(object));
}

void Network::forget(const std::string& path) {
  const std::lock_guard lock(mutex_);
  if (const auto known = objects_.extract(path)) bytes_in_objects_ -= weight_of(*known.mapped());
}

Result<Exchange> Network::ask_for(const std::string& path, bool is_whole) {
  Request request{.most_bytes = kBlockSize, .may_spool = true};
  if (!is_whole) request.headers.push_back(fmt::format("Range: bytes=0-{}", kStartBytes - 1));
  return send(path, std::move(request));
}

Result<Exchange> Network::ask_for_start(const std::string& path) {
  if (recall(path)) return nullptr;
  const auto [listing, key] = listing_over(path);
  if (!listing) return ask_for(path, /*is_whole=*/false);
  const auto listed = std::ranges::lower_bound(*listing, key, {}, &ListedObject::key);
  return ask_for(path, listed != listing->end() && listed->size <= kBlockSize);
}

Result<std::shared_ptr<const RemoteObject>> Network::open(const std::string& path, Exchange asked) {
  return receive(path, std::move(asked), /*heeds_deadline=*/true);
}

Result<std::shared_ptr<const RemoteObject>> Network::receive(const std::string& path,
                                                             Exchange asked, bool heeds_deadline) {
  while (!asked) {
    if (auto known = recall(path)) return known;
    asked = TRY(ask_for_start(path));
  }
  auto reply = TRY(wait(asked, heeds_deadline));
  if (reply->status == 416)
    reply = TRY(wait(TRY(ask_for(path, /*is_whole=*/true)), heeds_deadline));  // it is empty
  cancellation_.pacing().count(reply->size);
  if (is_stand_in_page(path, *reply))
    return fail(Code::error_page,
                "the server sends a web page in place of the file; does it want a login?");
  const ContentRange range = TRY(content_range_of(*reply));
  if (range.first != 0 || range.length < std::min<std::uint64_t>(range.total, Source::kHeadSize))
    return fail(Code::io_error, "the server sends another Content-Range than was asked for");
  // A file that has no time may be another one in each run.
  const bool has_tag = !reply->header("etag").empty();
  const std::int64_t modified = reply->last_modified ? *reply->last_modified * 1'000'000'000
                                : has_tag            ? 1
                                                     : began_;
  auto object = std::make_shared<const RemoteObject>(
      RemoteObject{{.id = {kTooLarge, hash_of_all(path, reply->header("etag"))},
                    .size = range.total,
                    .modified = modified,
                    .status_changed = 1,
                    .mode = S_IFREG},
                   reply});
  remember(path, object);
  return object;
}

Result<FileStamp> Network::describe(const std::string& path) {
  if (!is_remote(path)) {
    const auto stamp = stamp_of(path);
    return stamp ? Result<FileStamp>(*stamp) : system_failure("read", path);
  }
  constexpr FileStamp kFolder{.mode = S_IFDIR};
  if (const std::lock_guard lock(mutex_); folders_.contains(path)) return kFolder;
  if (is_in_bucket(path) && (path.ends_with('/') || Url::of(path).path.empty())) return kFolder;
  const auto object = receive(path, nullptr, /*heeds_deadline=*/false);
  if (object) return (*object)->stamp;
  if (is_in_bucket(path) && object.error().reaction == Reaction::fail &&
      !listing_over(path).first) {
    if (const auto page = page_of(path, {{"max-keys", "1"}});
        page && (!page->objects.empty() || !page->next_token.empty())) {
      const std::lock_guard lock(mutex_);
      folders_.insert(path);
      return kFolder;
    }
  }
  return about("cannot read " + path, object.error());
}

Result<ListingPage> Network::page_of(const std::string& folder, Parameters query) {
  const std::string whole = with_slash(folder);
  const Url url = Url::of(whole);
  query.insert(
      {{"list-type", "2"}, {"encoding-type", "url"}, {"prefix", std::string(url.path.substr(1))}});
  const auto reply = TRY(
      wait(TRY(send(url.origin(), {.most_bytes = 16 * kMiB}, query)), /*heeds_deadline=*/false));
  return parse_listing(reply->body);
}

Result<std::shared_ptr<const Listing>> Network::list(const std::string& folder) {
  const std::string prefix = with_slash(folder);
  const std::lock_guard one_at_a_time(listing_mutex_);
  if (const std::lock_guard lock(mutex_); listings_.contains(prefix)) return listings_[prefix];
  const std::string_view start = Url::of(prefix).path.substr(1);
  Listing listing;
  const auto gather = [&]() -> Status {
    constexpr int kMostEmptyPages = 1000;
    std::set<std::uint64_t> tokens;
    std::uint64_t bytes = 0;
    int empty_pages = 0;
    for (Parameters query;;) {
      const ListingPage page = TRY(page_of(folder, query));
      for (const auto& [key, size] : page.objects) {
        if (!key.starts_with(start))
          return fail(Code::invalid_field_value, "it names a key outside the prefix");
        bytes += 2 * sizeof(ListedObject) + key.size();
        // A key that ends in a slash stands for a folder.
        if (!key.ends_with('/') || size > 0) listing.push_back({key.substr(start.size()), size});
      }
      if (page.next_token.empty()) return {};
      empty_pages = page.objects.empty() ? empty_pages + 1 : 0;
      if (!tokens.insert(hash_of(as_bytes(page.next_token))).second ||
          empty_pages > kMostEmptyPages)
        return fail(Code::invalid_field_value, "it does not end");
      if (bytes > memory_ / 2)
        return fail(Code::limit_exceeded,
                    "it needs more than half of --memory; name a narrower prefix");
      query["continuation-token"] = page.next_token;
    }
  };
  if (const Status listed = gather(); !listed) {
    const bool is_stopped = listed.error().reaction == Reaction::abandon;
    return with_reaction(is_stopped ? Reaction::abandon : Reaction::stop_run,
                         about("cannot list " + folder, listed.error()));
  }
  // Not every server lists its keys in order.
  std::ranges::sort(listing, {}, &ListedObject::key);
  const auto is_same = [](const ListedObject& a, const ListedObject& b) { return a.key == b.key; };
  listing.erase(std::unique(listing.begin(), listing.end(), is_same), listing.end());
  const std::lock_guard lock(mutex_);
  return listings_[prefix] = std::make_shared<const Listing>(std::move(listing));
}

/// And what the path is called in it.
std::pair<std::shared_ptr<const Listing>, std::string> Network::listing_over(
    const std::string& path) {
  const std::lock_guard lock(mutex_);
  for (const auto& [prefix, listing] : listings_) {
    if (path.starts_with(prefix)) return {listing, path.substr(prefix.size())};
  }
  return {};
}

std::optional<std::vector<std::string>> Network::listed_paths_like(const std::string& start) {
  const auto [listing, key] = listing_over(start);
  if (!listing) return std::nullopt;
  std::vector<std::string> paths;
  constexpr std::size_t kMost = 256;
  for (auto one = std::ranges::lower_bound(*listing, key, {}, &ListedObject::key);
       one != listing->end() && one->key.starts_with(key) && paths.size() < kMost; ++one)
    paths.push_back(start + one->key.substr(key.size()));
  return paths;
}

}  // namespace talus
