// Any range of one version of a remote file, with few round trips.
//
// A read waits for the request that holds it. Requests are sent ahead of their reads: those that
// the reader has said it will want, or else those that follow a run of reads.
#pragma once

#include <array>

#include "core/source.h"
#include "store/remote_store.h"

namespace talus {

/// Threads may read at the same time.
class RemoteFile final : public StoredFile {
 public:
  RemoteFile(RemoteStore& store, std::string path, Exchange start, Exchange checksums)
      : StoredFile(store.context_),
        store_(store),
        path_(std::move(path)),
        start_(std::move(start)),
        checksums_(std::move(checksums)) {}
  ~RemoteFile() override { bytes_ahead() -= static_cast<std::int64_t>(held_); }

  Status read_head() override;
  Status reload() override {
    store_.forget(path_);
    checksums_.reset();
    return read_head();
  }
  void ask_early(std::uint64_t offset) const override;
  void ask_for_all() const override;
  void expect(std::span<const ByteRange> ranges) const override;
  [[nodiscard]] bool is_distant() const override { return true; }
  [[nodiscard]] Result<Checksums> stated_checksums() const override {
    return store_.stated_checksums(path_, *object_->first, checksums_);
  }
  [[nodiscard]] std::string encoding() const override;

 private:
  struct RangeRequest {
    std::uint64_t length = 0;
    std::uint64_t unread = 0;
    std::uint64_t last_use = 0;  ///< by the clock of `served_`
    bool is_touched = false;
    Exchange exchange;
  };
  using Requests = std::map<std::uint64_t, RangeRequest>;

  Status fetch(std::uint64_t offset, MutableBytes out) const override;
  [[nodiscard]] std::atomic<std::int64_t>& bytes_ahead() const {
    return store_.network_.bytes_ahead;
  }
  [[nodiscard]] bool has_room() const {
    return std::cmp_less(bytes_ahead().load(), most_ahead(context_));
  }
  Requests::iterator request_at(std::uint64_t offset) const;
  Result<Requests::iterator> ask_for(std::uint64_t offset, std::uint64_t length,
                                     std::uint64_t wanted) const;
  Requests::iterator drop(Requests::iterator request) const;
  void drop_stale() const;
  Status follow_plan() const;
  void note_fetched(ByteRange range) const;
  Status read_ahead(ByteRange read) const;
  Result<std::pair<ByteRange, Exchange>> take_request(ByteRange read) const;
  [[nodiscard]] Status check_version(const Reply& reply) const;

  RemoteStore& store_;
  std::string path_;
  Exchange start_;
  Exchange checksums_;
  Buffer head_;  // of a download that was kept
  std::shared_ptr<const RemoteObject> object_;

  // Reading changes only what has been fetched.
  mutable std::mutex mutex_;
  mutable std::string shortcut_;  // past the server's redirects
  mutable Requests requests_;
  mutable std::uint64_t held_ = 0;
  mutable std::uint64_t served_ = 0;
  mutable std::optional<Requests> plan_;  // what has not been asked for yet
  mutable std::uint64_t plan_from_ = 0;
  mutable bool has_asked_for_all_ = false;
  mutable std::map<std::uint64_t, std::uint64_t> fetched_;  // from start to end, in this pass
  mutable std::array<ByteRange, 16> runs_{};
  mutable std::size_t runs_begun_ = 0;
};

}  // namespace talus
