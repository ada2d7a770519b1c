#include "store/bucket_store.h"

#include <fcntl.h>

#include "core/text.h"
#include "store/upload.h"

namespace talus {
namespace {

constexpr FileStamp kFolderOfObjects{.mode = S_IFDIR};

class BucketListing final : public Listing {
 public:
  explicit BucketListing(ListedPrefix& prefix) : prefix_(prefix) {}
  Result<Page> next_page() override { return prefix_.page_from(taken_); }

 private:
  ListedPrefix& prefix_;
  std::size_t taken_ = 0;
};

}  // namespace

Result<Exchange> BucketStore::send(const std::string& path, Request request,
                                   const Parameters& query) {
  std::unique_lock lock(mutex_);
  if (!s3_) {
    s3_ = load_aws_settings(signs_).map(
        [](AwsSettings settings) { return std::make_unique<S3>(std::move(settings)); });
  }
  lock.unlock();
  if (!*s3_) return with_reaction(Reaction::stop_run, Failure(s3_->error()));
  s3_->value()->address(request, path, query);
  return network_.send(std::move(request));
}

Failure BucketStore::refusal_in(const Reply& reply) {
  Failure failure = RemoteStore::refusal_in(reply);
  Error& error = failure.value();
  const std::string code = reply.error_field("Code");
  if (blames_keys(code)) {
    error.message += code == "RequestTimeTooSkewed" ? "; set this machine's clock"
                                                    : "; the keys have expired, or are wrong";
    error.reaction = Reaction::stop_run;
    error.absence = Absence::unknown;
  }
  const std::string advice = s3_ && *s3_ ? s3_->value()->advice() : "";
  if (!advice.empty() &&
      (error.reaction == Reaction::stop_run || error.absence == Absence::possible))
    error.message += "; " + advice;
  return failure;
}

Result<FileStamp> BucketStore::stat(const std::string& path) {
  if (const std::lock_guard lock(mutex_); folders_.contains(path)) return kFolderOfObjects;
  if (path.ends_with('/') || Url::of(path).path.empty()) return kFolderOfObjects;
  Result<FileStamp> object = RemoteStore::stat(path);
  if (!object && object.error().absence == Absence::archived) return FileStamp{.mode = S_IFREG};
  // Some programs mark a folder with an object of its name.
  const auto known = recall(path);
  const bool is_marker =
      known && known->first->header("content-type").find("directory") != std::string_view::npos;
  if (!is_marker && (object ? object->size > 0 : object.error().reaction != Reaction::fail))
    return object;
  if (!is_marker) {
    if (listing_over(path) != nullptr && !object) return object;
    const auto page =
        ask_for_page(path + '/', {{"max-keys", "1"}})
            .and_then([&](const Exchange& asked) { return wait(asked, Heeding::stop); })
            .and_then([](const auto& reply) { return parse_listing(reply->body); });
    // A key that may not list cannot mean a prefix. Any other fault leaves that open.
    if (!page && object && page.error().absence == Absence::unknown)
      return about("cannot list " + path, page.error());
    if (!page || (page->objects.empty() && page->next_token.empty())) return object;
  }
  const std::lock_guard lock(mutex_);
  folders_.insert(path);
  return kFolderOfObjects;
}

Result<Exchange> BucketStore::ask_for_page(const std::string& start, Parameters query) {
  const Url url = Url::of(start);
  query.insert(
      {{"list-type", "2"}, {"encoding-type", "url"}, {"prefix", std::string(url.path.substr(1))}});
  return send(url.origin(), {.most_bytes = 16 * kMiB}, query);
}

ListedPrefix& BucketStore::listing_of(const std::string& start) {
  const std::lock_guard lock(mutex_);
  std::unique_ptr<ListedPrefix>& listing = listings_[start];
  if (listing) return *listing;
  const auto ask = [this, start](const std::string& token) {
    return ask_for_page(start,
                        token.empty() ? Parameters() : Parameters{{"continuation-token", token}});
  };
  const auto receive = [this](const Exchange& asked) -> Result<ListingPage> {
    return parse_listing(TRY(wait(asked, Heeding::stop))->body);
  };
  return *(listing = std::make_unique<ListedPrefix>(run_, start, ask, receive));
}

Result<std::unique_ptr<Listing>> BucketStore::list(const std::string& folder) {
  return std::make_unique<BucketListing>(listing_of(with_slash(folder)));
}

ListedPrefix* BucketStore::listing_over(const std::string& path) {
  const std::lock_guard lock(mutex_);
  for (const auto& [start, listing] : listings_) {
    if (path.starts_with(start)) return listing.get();
  }
  return nullptr;
}

Result<std::optional<std::vector<std::string>>> BucketStore::listed_paths_like(
    const std::string& start, std::size_t most) {
  ListedPrefix* listing = listing_over(start);
  if (listing == nullptr) return std::nullopt;
  return TRY(listing->paths_like(start, most));
}

bool BucketStore::is_small(const std::string& path) {
  ListedPrefix* listing = listing_over(path);
  const auto listed = listing != nullptr ? listing->find(path) : std::nullopt;
  return listed && listed->size <= kBlockSize;
}

Result<Exchange> BucketStore::ask_for_checksums(const std::string& path) {
  return send(path, {.method = "HEAD"});
}

Result<Checksums> BucketStore::stated_checksums(const std::string& path, const Reply& first,
                                                const Exchange& asked) {
  if (first.status == 200) return checksums_stated_in(first);
  // The reply to a range states none.
  const Exchange exchange = asked ? asked : TRY(ask_for_checksums(path));
  const auto reply = TRY(wait(exchange));
  if (reply->header("etag") != first.header("etag")) return replaced_while_read();
  return checksums_stated_in(*reply);
}

Status BucketStore::require_writable(std::string_view path) const {
  return Url::of(path).host.empty() ? bad_usage("{} names no bucket", printable(path)) : Status();
}

Status BucketStore::survey(const std::string& folder) {
  return listing_of(with_slash(folder)).read_all();
}

/// An output may come with others of its name, such as a header or a folder of tiles.
Result<ListedPrefix*> BucketStore::whole_listing_over(const std::string& path) {
  if (Url::of(path).path.empty())
    return bad_usage("{} is a bucket; end its name in /", printable(path));
  ListedPrefix* listing = listing_over(path);
  if (listing == nullptr) listing = &listing_of(std::string(before_last_dot(path)));
  TRY(listing->read_all());
  return listing;
}

Result<std::optional<FileStamp>> BucketStore::look_at(const std::string& path) {
  ListedPrefix& listing = *TRY(whole_listing_over(path));
  if (auto stamp = listing.find(path)) return stamp;
  if (TRY(listing.paths_like(with_slash(path), 1)).empty()) return std::nullopt;
  return kFolderOfObjects;
}

Result<std::vector<std::string>> BucketStore::paths_in(const std::string& folder) {
  const std::string start = with_slash(folder);
  auto paths = TRY(TRY(whole_listing_over(start))->paths_like(start));
  std::erase_if(paths, [&](const std::string& path) { return folder_of(path) != start; });
  return paths;
}

Result<std::optional<FileStamp>> BucketStore::upload(Fd file, const std::string& path,
                                                     Draft::Existing existing, Heeding heeding) {
  if (!file) return system_failure("read the output back from TMPDIR");
  const Upload::Outcome outcome = TRY(Upload(*this, path, heeding).put(std::move(file), existing));
  forget(path);
  // Of the many objects that are new, the listing need not hear.
  ListedPrefix* listing = listing_over(path);
  if (listing != nullptr && (!outcome.is_placed || existing == Draft::Existing::replace))
    listing->note(path, outcome.stamp);
  return outcome.is_placed ? std::optional(outcome.stamp) : std::nullopt;
}

Result<std::unique_ptr<Draft>> BucketStore::create(const std::string& path,
                                                   const Draft::Manner& manner) {
  if (!manner.temporary.empty()) return Draft::create(path, manner);
  const Heeding heeding = manner.context != nullptr ? Heeding::stop : Heeding::nothing;
  return Draft::create_elsewhere(path, manner, [=, this](Fd file, Draft::Existing existing) {
    return upload(std::move(file), path, existing, heeding)
        .map(&std::optional<FileStamp>::has_value);
  });
}

Result<std::optional<FileStamp>> BucketStore::publish(const std::string& temporary,
                                                      const std::string& path,
                                                      Draft::Existing existing) {
  if (existing == Draft::Existing::keep && TRY(look_at(path))) return std::nullopt;
  return upload(Fd(::open(temporary.c_str(), O_RDONLY | O_CLOEXEC)), path, existing, Heeding::stop);
}

Status BucketStore::remove(const std::string& path) {
  TRY(Upload(*this, path, Heeding::stop).remove());
  forget(path);
  if (ListedPrefix* listing = listing_over(path)) listing->note(path, {});
  return {};
}

void BucketStore::remove_leftovers_of(const std::string& path, std::uint64_t size) {
  if (size > Upload::kMostInOnePart) Upload(*this, path, Heeding::stop).abort_all();
}

}  // namespace talus
