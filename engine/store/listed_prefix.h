// The objects whose paths begin alike. They are listed once in a run, page by page as far as they
// are needed, with the next page already on its way.
#pragma once

#include <deque>
#include <unordered_set>

#include "store/http_client.h"
#include "store/s3.h"
#include "store/store.h"

namespace talus {

/// Threads may use it at the same time. A failure stops the run, so that nothing passes for absent.
class ListedPrefix : Pinned {
 public:
  using Ask = std::function<Result<Exchange>(const std::string& token)>;
  using Receive = std::function<Result<ListingPage>(const Exchange&)>;

  ListedPrefix(Context& run, std::string start, Ask ask, Receive receive)
      : run_(run), start_(std::move(start)), ask_(std::move(ask)), receive_(std::move(receive)) {}

  /// Has entries, unless it is the last. Moves `taken` on.
  Result<Listing::Page> page_from(std::size_t& taken);
  Status read_all();
  Result<std::vector<std::string>> paths_like(const std::string& start,
                                              std::size_t most = SIZE_MAX);

  /// Among those that have been listed so far.
  std::optional<FileStamp> find(const std::string& path);
  /// What has become of an object since. An empty stamp stands for its removal.
  void note(const std::string& path, const FileStamp& stamp);

 private:
  struct Object {
    std::uint64_t size = 0;
    std::uint64_t version = 0;  ///< 0 once it is removed
    std::int64_t written = 0;   ///< if this run did that
  };
  /// By what follows the start.
  using Objects = std::map<std::string, Object, std::less<>>;

  Status read_until(const std::function<bool()>& is_enough);
  Status read_page();
  Status add(std::string key, const Object& object);

  Context& run_;
  std::string start_;
  Ask ask_;
  Receive receive_;

  std::mutex reading_;
  Status trouble_;
  Exchange next_;
  std::unordered_set<std::uint64_t> tokens_;
  int empty_pages_ = 0;
  std::uint64_t bytes_ = 0;

  std::mutex mutex_;
  Objects objects_;
  std::deque<const Objects::value_type*> as_listed_;
  bool is_whole_ = false;
  bool is_in_order_ = true;
  std::unordered_set<std::uint64_t> told_;  // hashes of the starts that were answered early
};

}  // namespace talus
