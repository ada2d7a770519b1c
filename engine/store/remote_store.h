// A run's way to web servers and buckets. It alone knows the secrets in their addresses.
#pragma once

#include <set>

#include "core/context.h"
#include "store/http_client.h"
#include "store/s3.h"

namespace talus {

/// A remote file as it was when it was first met.
struct RemoteObject {
  FileStamp stamp;
  std::shared_ptr<const Reply> first;  ///< with the start of the file, or all of it
};

/// The keys below a prefix, without it and in order.
using Listing = std::vector<ListedObject>;

/// Threads may use it at the same time. It costs nothing until it is asked for something remote.
class Network {
 public:
  Network(const Cancellation& cancellation, std::uint64_t memory, bool signs)
      : cancellation_(cancellation),
        memory_(memory),
        signs_(signs),
        room_(static_cast<std::int64_t>(most_ahead())) {}

  /// The path by which Talus knows what the user gave. Addresses that differ only in their secrets
  /// get different ones.
  std::string path_for(const std::string& given);
  /// Of a file that is named relative to a folder. On the web it gets the password of `known`, a
  /// path from `path_for`, and its query too if that is the folder itself.
  std::string path_below(const std::string& known, std::string_view folder, std::string_view name);
  [[nodiscard]] bool has_secret(const std::string& path);

  /// Of a local path too. FILE_MISSING if a server says that there is nothing.
  Result<FileStamp> describe(const std::string& path);
  /// A failure stops the run.
  Result<std::shared_ptr<const Listing>> list(const std::string& folder);
  /// Nothing if no listing covers the path. Else the keys in its folder that begin as it does.
  std::optional<std::vector<std::string>> listed_paths_like(const std::string& start);

  /// Opening takes two steps, between which others may be begun. Null if nothing need be asked.
  Result<Exchange> ask_for_start(const std::string& path);
  Result<std::shared_ptr<const RemoteObject>> open(const std::string& path, Exchange asked);
  void forget(const std::string& path);

  Result<Exchange> send(const std::string& path, Request request, const Parameters& query = {});
  /// Fails for a refusal too, except for a range that the file lacks.
  Result<std::shared_ptr<const Reply>> wait(const Exchange& exchange,
                                            bool heeds_deadline = true) const;

  /// What all files together may fetch before it is read, and what is left of that.
  [[nodiscard]] std::uint64_t most_ahead() const { return std::min(memory_ / 12, 64 * kMiB); }
  std::atomic<std::int64_t>& room() { return room_; }

 private:
  Status connect(bool is_to_bucket);
  std::pair<std::shared_ptr<const Listing>, std::string> listing_over(const std::string& path);
  std::shared_ptr<const RemoteObject> recall(const std::string& path);
  void remember(const std::string& path, std::shared_ptr<const RemoteObject> object);
  Result<Exchange> ask_for(const std::string& path, bool is_whole);
  Result<std::shared_ptr<const RemoteObject>> receive(const std::string& path, Exchange asked,
                                                      bool heeds_deadline);
  Result<ListingPage> page_of(const std::string& folder, Parameters query);

  const Cancellation& cancellation_;
  std::uint64_t memory_;
  bool signs_;
  std::atomic<std::int64_t> room_;
  std::int64_t began_ = nanoseconds_now();

  std::mutex mutex_;
  std::map<std::string, std::string> urls_;     // by path
  std::map<std::string, std::string> renamed_;  // by URL, the paths that got a number
  std::set<std::string> folders_;
  std::map<std::string, std::shared_ptr<const Listing>> listings_;
  std::map<std::string, std::shared_ptr<const RemoteObject>> objects_;
  std::list<std::string> objects_by_age_;
  std::uint64_t bytes_in_objects_ = 0;
  std::mutex listing_mutex_;
  std::optional<S3> s3_;
  std::unique_ptr<HttpClient> client_;  // last, since its thread uses the rest
};

inline Failure replaced_while_read() {
  return fail(Code::file_changed, "the file was replaced while it was read; try again");
}

/// The part of the whole that a reply holds.
struct ContentRange {
  std::uint64_t first = 0;
  std::uint64_t length = 0;
  std::uint64_t total = 0;
};

/// Fails unless the reply's body is just what it says.
Result<ContentRange> content_range_of(const Reply& reply);

}  // namespace talus
