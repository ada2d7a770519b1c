#include "store/listed_prefix.h"

#include "core/hash.h"
#include "store/url.h"

namespace talus {

Status ListedPrefix::add(std::string key, const Object& object) {
  constexpr std::uint64_t kBytesEach = 120;
  if ((bytes_ += kBytesEach + key.size()) > run_.memory().limit() / 2)
    return fail(Code::limit_exceeded,
                "it needs more than half of --memory; name a narrower prefix");
  const auto [added, is_new] = objects_.emplace(std::move(key), object);
  if (!is_new) return {};
  as_listed_.push_back(&*added);
  if (std::next(added) == objects_.end()) return {};
  is_in_order_ = false;
  const std::string_view late = added->first;
  for (std::size_t length = 1; !told_.empty() && length <= late.size(); ++length) {
    if (told_.contains(hash_of(as_bytes(late.substr(0, length)))))
      return fail(Code::invalid_field_value,
                  "its pages are out of order, so a file was read without one that belongs to it");
  }
  return {};
}

Status ListedPrefix::read_page() {
  constexpr int kMostEmptyPages = 1000;
  if (!next_) next_ = TRY(ask_(""));
  const ListingPage page = TRY(receive_(std::exchange(next_, nullptr)));
  if (!page.next_token.empty()) {
    empty_pages_ = page.objects.empty() ? empty_pages_ + 1 : 0;
    if (!tokens_.insert(hash_of(as_bytes(page.next_token))).second ||
        empty_pages_ > kMostEmptyPages)
      return fail(Code::invalid_field_value, "it does not end");
    next_ = TRY(ask_(page.next_token));
  }
  const std::string_view prefix = Url::of(start_).path.substr(1);
  const std::lock_guard lock(mutex_);
  for (const auto& [key, size, version] : page.objects) {
    if (!key.starts_with(prefix))
      return fail(Code::invalid_field_value, "it names a key outside the prefix");
    // A key that ends in a slash stands for a folder.
    if (!key.ends_with('/') || size > 0) TRY(add(key.substr(prefix.size()), {size, version}));
  }
  is_whole_ = page.next_token.empty();
  return {};
}

Status ListedPrefix::read_until(const std::function<bool()>& is_enough) {
  const auto is_done = [&] {
    const std::lock_guard lock(mutex_);
    return is_whole_ || is_enough();
  };
  while (!is_done()) {
    const std::lock_guard one_at_a_time(reading_);
    if (trouble_ && !is_done()) trouble_ = read_page();
    if (trouble_) continue;
    if (trouble_.error().reaction == Reaction::abandon) return trouble_;
    const Failure failure = about("cannot list " + start_, trouble_.error());
    run_.stop(failure.value());
    return with_reaction(Reaction::stop_run, failure);
  }
  return {};
}

Status ListedPrefix::read_all() {
  return read_until([] { return false; });
}

Result<Listing::Page> ListedPrefix::page_from(std::size_t& taken) {
  constexpr std::size_t kPageSize = 1000;
  TRY(read_until([&] { return as_listed_.size() > taken; }));
  const std::lock_guard lock(mutex_);
  Listing::Page page;
  for (; taken < as_listed_.size() && page.entries.size() < kPageSize; ++taken)
    page.entries.push_back({as_listed_[taken]->first, Listing::Kind::object});
  page.is_last = is_whole_ && taken == as_listed_.size();
  return page;
}

Result<std::vector<std::string>> ListedPrefix::paths_like(const std::string& start,
                                                          std::size_t most) {
  const std::string_view key = std::string_view(start).substr(start_.size());
  // Not every server lists its keys in order.
  TRY(read_until([&] {
    return is_in_order_ && !objects_.empty() &&
           (objects_.rbegin()->first.compare(0, key.size(), key) > 0 ||
            (most == 1 && objects_.rbegin()->first >= key));
  }));
  const std::lock_guard lock(mutex_);
  if (!is_whole_) told_.insert(hash_of(as_bytes(key)));
  std::vector<std::string> paths;
  for (auto one = objects_.lower_bound(key);
       one != objects_.end() && one->first.starts_with(key) && paths.size() < most; ++one) {
    if (one->second.version != 0) paths.push_back(start_ + one->first);
  }
  return paths;
}

std::optional<FileStamp> ListedPrefix::find(const std::string& path) {
  const std::lock_guard lock(mutex_);
  const auto found = objects_.find(std::string_view(path).substr(start_.size()));
  if (found == objects_.end() || found->second.version == 0) return std::nullopt;
  const auto& [size, version, written] = found->second;
  return FileStamp{FileId::of_object(path), size, written, written, S_IFREG, 1, version};
}

void ListedPrefix::note(const std::string& path, const FileStamp& stamp) {
  const std::lock_guard lock(mutex_);
  if (is_whole_) objects_[path.substr(start_.size())] = {stamp.size, stamp.version, stamp.modified};
}

}  // namespace talus
