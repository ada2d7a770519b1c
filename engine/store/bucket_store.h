// Buckets of Amazon S3, and of the servers that speak its protocol.
#pragma once

#include <set>

#include "store/listed_prefix.h"
#include "store/machine.h"
#include "store/remote_store.h"
#include "store/s3.h"

namespace talus {

class BucketStore final : public RemoteStore {
 public:
  BucketStore(Context& run, Network& network, bool signs)
      : RemoteStore(run, network), run_(run), signs_(signs) {}

  Result<FileStamp> stat(const std::string& path) override;
  /// A page that fails stops the run.
  Result<std::unique_ptr<Listing>> list(const std::string& folder) override;
  Result<std::unique_ptr<Draft>> create(const std::string& path,
                                        const Draft::Manner& manner) override;
  Status remove(const std::string& path) override;
  [[nodiscard]] Status require_writable(std::string_view path) const override;
  std::string admit(const std::string& given) override { return Url::of(given).shown(); }
  Result<std::optional<std::vector<std::string>>> listed_paths_like(const std::string& start,
                                                                    std::size_t most) override;

  Status survey(const std::string& folder) override;
  Result<std::optional<FileStamp>> look_at(const std::string& path) override;
  Result<std::vector<std::string>> paths_in(const std::string& folder) override;
  Result<std::optional<FileStamp>> publish(const std::string& temporary, const std::string& path,
                                           Draft::Existing existing) override;
  void remove_leftovers_of(const std::string& path, std::uint64_t size) override;

 private:
  friend class Upload;

  Result<Exchange> send(const std::string& path, Request request) override {
    return send(path, std::move(request), {});
  }
  Result<Exchange> send(const std::string& path, Request request, const Parameters& query);
  [[nodiscard]] Failure refusal_in(const Reply& reply) override;
  bool is_small(const std::string& path) override;
  Result<Exchange> ask_for_checksums(const std::string& path) override;
  Result<Checksums> stated_checksums(const std::string& path, const Reply& first,
                                     const Exchange& asked) override;

  Result<Exchange> ask_for_page(const std::string& start, Parameters query);
  /// Of the paths that begin so.
  ListedPrefix& listing_of(const std::string& start);
  ListedPrefix* listing_over(const std::string& path);
  Result<ListedPrefix*> whole_listing_over(const std::string& path);
  Result<std::optional<FileStamp>> upload(Fd file, const std::string& path,
                                          Draft::Existing existing, Heeding heeding);

  Context& run_;
  bool signs_;
  std::optional<Result<std::unique_ptr<S3>>> s3_;
  std::set<std::string> folders_;
  std::map<std::string, std::unique_ptr<ListedPrefix>> listings_;

  // For uploads.
  std::string mark_ = random_name();  // of this run, on each object
  std::atomic<std::uint64_t> uploads_ = 0;
  std::atomic<bool> verifies_crcs_ = false;
  std::atomic<bool> lacks_conditions_ = false;
};

}  // namespace talus
