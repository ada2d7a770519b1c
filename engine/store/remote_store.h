// Web servers and buckets. They alone know the secrets in their addresses.
#pragma once

#include <set>

#include "store/http_client.h"
#include "store/s3.h"
#include "store/store.h"
#include "store/url.h"

namespace talus {

/// The connections that a run's stores share, and the memory for what they fetch ahead.
class Network {
 public:
  Result<Exchange> send(Request request);
  void close() { client_.reset(); }

  std::atomic<std::int64_t> bytes_ahead = 0;

 private:
  std::mutex mutex_;
  std::unique_ptr<HttpClient> client_;
};

/// What all files together may fetch before it is read.
inline std::uint64_t most_ahead(const Context& context) {
  return std::min(context.memory().limit() / 12, 64 * kMiB);
}

/// A remote file as it was when it was first met.
struct RemoteObject {
  FileStamp stamp;
  std::shared_ptr<const Reply> first;  ///< with the start of the file, or all of it
};

class RemoteStore : public Store {
 public:
  RemoteStore(const Context& context, Network& network) : context_(context), network_(network) {}

  Result<FileStamp> stat(const std::string& path) override;
  Result<std::unique_ptr<StoredFile>> open(const std::string& path, const Fd* folder) final;
  Result<std::unique_ptr<Draft>> create(const std::string& path,
                                        const Draft::Manner& /*manner*/) final {
    return Failure(require_writable(path).error());
  }
  Status remove(const std::string& path) final { return require_writable(path); }
  [[nodiscard]] bool is_local() const final { return false; }
  [[nodiscard]] Status require_writable(std::string_view path) const final;

 protected:
  /// Fails for a refusal too, except for a range that the file lacks.
  Result<std::shared_ptr<const Reply>> wait(const Exchange& exchange,
                                            bool heeds_deadline = true) const;

  const Context& context_;
  Network& network_;
  std::mutex mutex_;

 private:
  friend class RemoteFile;

  virtual Result<Exchange> send(const std::string& path, Request request) = 0;
  /// Whether it is known to be so small that one request should take all of it.
  virtual bool is_small(const std::string& /*path*/) { return false; }
  [[nodiscard]] virtual Status check_content(const std::string& /*path*/,
                                             const Reply& /*first*/) const {
    return {};
  }
  virtual Result<Checksums> stated_checksums(const std::string& /*path*/, const Reply& /*first*/) {
    return Checksums();
  }

  /// Opening takes two steps, between which others may be begun. Null if nothing need be asked.
  Result<Exchange> ask_for_start(const std::string& path);
  Result<std::shared_ptr<const RemoteObject>> receive(const std::string& path, Exchange asked,
                                                      bool heeds_deadline);
  Result<Exchange> ask_for(const std::string& path, bool is_whole);
  std::shared_ptr<const RemoteObject> recall(const std::string& path);
  void remember(const std::string& path, std::shared_ptr<const RemoteObject> object);
  void forget(const std::string& path);

  std::int64_t began_ = nanoseconds_now();
  std::map<std::string, std::shared_ptr<const RemoteObject>> objects_;
  std::list<std::string> objects_by_age_;
  std::uint64_t bytes_in_objects_ = 0;
};

class WebStore final : public RemoteStore {
 public:
  using RemoteStore::RemoteStore;

  Result<std::unique_ptr<Listing>> list(const std::string& folder) override {
    return bad_usage("cannot list {}: a web server has only files", Url::of(folder).shown());
  }
  [[nodiscard]] bool has_folders() const override { return false; }
  std::string admit(const std::string& given) override;
  [[nodiscard]] bool has_secret(const std::string& path) override { return url_of(path) != path; }
  std::string path_below(const std::string& known, std::string_view folder,
                         std::string_view name) override;

 private:
  Result<Exchange> send(const std::string& path, Request request) override;
  [[nodiscard]] Status check_content(const std::string& path, const Reply& first) const override;
  std::string url_of(const std::string& path);

  std::map<std::string, std::string> urls_;     // by path
  std::map<std::string, std::string> renamed_;  // by URL, the paths that got a number
};

class BucketStore final : public RemoteStore {
 public:
  BucketStore(const Context& context, Network& network, bool signs)
      : RemoteStore(context, network), signs_(signs) {}

  Result<FileStamp> stat(const std::string& path) override;
  /// A failure stops the run.
  Result<std::unique_ptr<Listing>> list(const std::string& folder) override;
  std::string admit(const std::string& given) override { return Url::of(given).shown(); }
  std::optional<std::vector<std::string>> listed_paths_like(const std::string& start) override;

 private:
  /// Those below a prefix, without it and in order.
  using Objects = std::vector<ListedObject>;

  Result<Exchange> send(const std::string& path, Request request) override {
    return send(path, std::move(request), {});
  }
  bool is_small(const std::string& path) override;
  Result<Checksums> stated_checksums(const std::string& path, const Reply& first) override;
  Result<Exchange> send(const std::string& path, Request request, const Parameters& query);
  Result<ListingPage> page_of(const std::string& folder, Parameters query);
  Result<Objects> objects_below(const std::string& folder);
  std::pair<std::shared_ptr<const Objects>, std::string> listing_over(const std::string& path);

  bool signs_;
  std::optional<S3> s3_;
  std::set<std::string> folders_;
  std::map<std::string, std::shared_ptr<const Objects>> listings_;
  std::mutex listing_mutex_;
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
