#include "core/hash.h"
#include "store/remote_store.h"

namespace talus {
namespace {

class BucketListing final : public Listing {
 public:
  explicit BucketListing(std::shared_ptr<const std::vector<ListedObject>> objects)
      : objects_(std::move(objects)), rest_(*objects_) {}

  Result<Page> next_page() override {
    constexpr std::size_t kPageSize = 1000;
    Page page;
    for (; !rest_.empty() && page.entries.size() < kPageSize; rest_ = rest_.subspan(1))
      page.entries.push_back({rest_[0].key, Kind::object});
    page.is_last = rest_.empty();
    return page;
  }

 private:
  std::shared_ptr<const std::vector<ListedObject>> objects_;
  std::span<const ListedObject> rest_;
};

}  // namespace

Result<Exchange> BucketStore::send(const std::string& path, Request request,
                                   const Parameters& query) {
  const std::lock_guard lock(mutex_);
  if (!s3_) {
    auto settings = load_aws_settings(signs_);
    if (!settings) return with_reaction(Reaction::stop_run, Failure(settings.error()));
    s3_.emplace(std::move(*settings));
  }
  s3_->address(request, path, query);
  return network_.send(std::move(request));
}

Result<FileStamp> BucketStore::stat(const std::string& path) {
  constexpr FileStamp kFolder{.mode = S_IFDIR};
  if (const std::lock_guard lock(mutex_); folders_.contains(path)) return kFolder;
  if (path.ends_with('/') || Url::of(path).path.empty()) return kFolder;
  Result<FileStamp> object = RemoteStore::stat(path);
  if (object || object.error().reaction != Reaction::fail || listing_over(path).first)
    return object;
  const auto page = page_of(path, {{"max-keys", "1"}});
  if (!page || (page->objects.empty() && page->next_token.empty())) return object;
  const std::lock_guard lock(mutex_);
  folders_.insert(path);
  return kFolder;
}

Result<ListingPage> BucketStore::page_of(const std::string& folder, Parameters query) {
  const std::string whole = with_slash(folder);
  const Url url = Url::of(whole);
  query.insert(
      {{"list-type", "2"}, {"encoding-type", "url"}, {"prefix", std::string(url.path.substr(1))}});
  const auto reply = TRY(
      wait(TRY(send(url.origin(), {.most_bytes = 16 * kMiB}, query)), /*heeds_deadline=*/false));
  return parse_listing(reply->body);
}

Result<BucketStore::Objects> BucketStore::objects_below(const std::string& folder) {
  constexpr int kMostEmptyPages = 1000;
  const std::string_view start = Url::of(folder).path.substr(1);
  Objects objects;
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
      if (!key.ends_with('/') || size > 0) objects.push_back({key.substr(start.size()), size});
    }
    if (page.next_token.empty()) break;
    empty_pages = page.objects.empty() ? empty_pages + 1 : 0;
    if (!tokens.insert(hash_of(as_bytes(page.next_token))).second || empty_pages > kMostEmptyPages)
      return fail(Code::invalid_field_value, "it does not end");
    if (bytes > context_.memory().limit() / 2)
      return fail(Code::limit_exceeded,
                  "it needs more than half of --memory; name a narrower prefix");
    query["continuation-token"] = page.next_token;
  }
  // Not every server lists its keys in order.
  std::ranges::sort(objects, {}, &ListedObject::key);
  const auto is_same = [](const ListedObject& a, const ListedObject& b) { return a.key == b.key; };
  objects.erase(std::unique(objects.begin(), objects.end(), is_same), objects.end());
  return objects;
}

Result<std::unique_ptr<Listing>> BucketStore::list(const std::string& folder) {
  const std::string prefix = with_slash(folder);
  const std::lock_guard one_at_a_time(listing_mutex_);
  if (const std::lock_guard lock(mutex_); listings_.contains(prefix))
    return std::make_unique<BucketListing>(listings_[prefix]);
  Result<Objects> objects = objects_below(prefix);
  if (!objects) {
    const bool is_stopped = objects.error().reaction == Reaction::abandon;
    return with_reaction(is_stopped ? Reaction::abandon : Reaction::stop_run,
                         about("cannot list " + folder, objects.error()));
  }
  const std::lock_guard lock(mutex_);
  return std::make_unique<BucketListing>(listings_[prefix] =
                                             std::make_shared<const Objects>(std::move(*objects)));
}

/// And what the path is called in it.
std::pair<std::shared_ptr<const BucketStore::Objects>, std::string> BucketStore::listing_over(
    const std::string& path) {
  const std::lock_guard lock(mutex_);
  for (const auto& [prefix, objects] : listings_) {
    if (path.starts_with(prefix)) return {objects, path.substr(prefix.size())};
  }
  return {};
}

bool BucketStore::is_small(const std::string& path) {
  const auto [objects, key] = listing_over(path);
  if (!objects) return false;
  const auto listed = std::ranges::lower_bound(*objects, key, {}, &ListedObject::key);
  return listed != objects->end() && listed->size <= kBlockSize;
}

std::optional<std::vector<std::string>> BucketStore::listed_paths_like(const std::string& start) {
  constexpr std::size_t kMost = 256;
  const auto [objects, key] = listing_over(start);
  if (!objects) return std::nullopt;
  std::vector<std::string> paths;
  for (auto one = std::ranges::lower_bound(*objects, key, {}, &ListedObject::key);
       one != objects->end() && one->key.starts_with(key) && paths.size() < kMost; ++one)
    paths.push_back(start + one->key.substr(key.size()));
  return paths;
}

Result<Checksums> BucketStore::stated_checksums(const std::string& path, const Reply& first) {
  if (first.status == 200) return checksums_stated_in(first);
  // The reply to a range states none.
  const auto reply = TRY(wait(TRY(send(path, {.is_head = true}))));
  if (reply->header("etag") != first.header("etag")) return replaced_while_read();
  return checksums_stated_in(*reply);
}

}  // namespace talus
