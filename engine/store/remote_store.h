// Web servers, and what buckets have in common with them. They alone know the secrets in their
// addresses.
#pragma once

#include "store/http_client.h"
#include "store/store.h"
#include "store/url.h"

namespace talus {

/// The connections that a run's stores share, and the memory for what they fetch ahead.
class Network {
 public:
  explicit Network(const Context& context) : context_(context) {}

  Result<Exchange> send(Request request);
  void close() { client_.reset(); }

  std::atomic<std::int64_t> bytes_ahead = 0;

 private:
  const Context& context_;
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

/// What ends a wait. One that heeds nothing still ends a few seconds after the run has stopped.
enum class Heeding : std::uint8_t { deadline, stop, nothing };

class RemoteStore : public Store {
 public:
  RemoteStore(const Context& context, Network& network) : context_(context), network_(network) {}

  Result<FileStamp> stat(const std::string& path) override;
  Result<std::unique_ptr<StoredFile>> open(const std::string& path, const Fd* folder) final;
  [[nodiscard]] bool is_local() const final { return false; }

 protected:
  /// A refusal is a reply too.
  [[nodiscard]] Result<std::shared_ptr<const Reply>> reply_to(const Exchange& exchange,
                                                              Heeding heeding) const;
  /// Fails for a refusal, except for a range that the file lacks.
  Result<std::shared_ptr<const Reply>> wait(const Exchange& exchange,
                                            Heeding heeding = Heeding::deadline);
  [[nodiscard]] virtual Failure refusal_in(const Reply& reply);
  std::shared_ptr<const RemoteObject> recall(const std::string& path);
  void forget(const std::string& path);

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
  virtual Result<Exchange> ask_for_checksums(const std::string& /*path*/) { return nullptr; }
  virtual Result<Checksums> stated_checksums(const std::string& /*path*/, const Reply& /*first*/,
                                             const Exchange& /*asked*/) {
    return Checksums();
  }

  /// Opening takes two steps, between which others may be begun. Null if nothing need be asked.
  Result<Exchange> ask_for_start(const std::string& path);
  Result<std::shared_ptr<const RemoteObject>> receive(const std::string& path, Exchange asked,
                                                      Heeding heeding);
  Result<Exchange> ask_for(const std::string& path, bool is_whole);
  void remember(const std::string& path, std::shared_ptr<const RemoteObject> object);
  Status keep_download(const std::string& path, RemoteObject object);

  std::int64_t began_ = nanoseconds_now();
  std::map<std::string, std::shared_ptr<const RemoteObject>> objects_;
  std::list<std::string> objects_by_age_;
  std::uint64_t bytes_in_objects_ = 0;
  // The files of servers without ranges, one after another, while the run may need them again.
  std::map<std::string, std::shared_ptr<const RemoteObject>> downloads_;
  std::shared_ptr<const Fd> download_file_;
  std::uint64_t bytes_in_downloads_ = 0;
};

class WebStore final : public RemoteStore {
 public:
  using RemoteStore::RemoteStore;

  Result<std::unique_ptr<Listing>> list(const std::string& folder) override {
    return bad_usage("cannot list {}: a web server has only files", Url::of(folder).shown());
  }
  Result<std::unique_ptr<Draft>> create(const std::string& path,
                                        const Draft::Manner& /*manner*/) override {
    return Failure(require_local(path).error());
  }
  Result<std::optional<FileStamp>> publish(const std::string& /*temporary*/,
                                           const std::string& path,
                                           Draft::Existing /*existing*/) override {
    return Failure(require_local(path).error());
  }
  Status remove(const std::string& path) override { return require_local(path); }
  [[nodiscard]] Status require_writable(std::string_view path) const override {
    return require_local(path);
  }
  [[nodiscard]] bool has_folders() const override { return false; }
  std::string admit(const std::string& given) override;
  [[nodiscard]] bool has_secret(const std::string& path) override { return url_of(path) != path; }
  std::string path_below(const std::string& known, std::string_view folder,
                         std::string_view name) override;
  std::vector<std::string> paths_beside(const std::string& path, std::string_view stem,
                                        std::string_view ending) override;

 private:
  Result<Exchange> send(const std::string& path, Request request) override;
  [[nodiscard]] Status check_content(const std::string& path, const Reply& first) const override;
  std::string url_of(const std::string& path);

  std::map<std::string, std::string> urls_;     // by path
  std::map<std::string, std::string> renamed_;  // by URL, the paths that got a number
};

inline Failure replaced_while_read() {
  return fail(Code::file_changed, "the file was replaced while it was read; try again");
}

}  // namespace talus
