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
class RemoteFile {
 public:
  RemoteFile(const Cancellation& cancellation, std::string path)
      : cancellation_(cancellation), network_(*cancellation.network()), path_(std::move(path)) {}
  RemoteFile(const RemoteFile&) = delete;
  RemoteFile& operator=(const RemoteFile&) = delete;
  ~RemoteFile();

  Status ask_for_start();
  /// Returns what it has of the file's start, which lasts as long as this does.
  Result<Bytes> open();
  /// The next `open` asks the server again.
  void forget();

  [[nodiscard]] const FileStamp& stamp() const { return object_->stamp; }
  void expect(std::span<const ByteRange> ranges);
  /// Asks for the few bytes from here on, without waiting for them.
  void ask_early(std::uint64_t offset);
  Status read(std::uint64_t offset, MutableBytes out);
  Result<Parameters> stated_checksums();

 private:
  struct RangeRequest {
    std::uint64_t length = 0;
    std::uint64_t unread = 0;
    std::uint64_t last_use = 0;  ///< by the clock of `served_`
    bool is_touched = false;
    Exchange exchange;
  };
  using Requests = std::map<std::uint64_t, RangeRequest>;

  Requests::iterator request_at(std::uint64_t offset);
  Result<Requests::iterator> ask_for(std::uint64_t offset, std::uint64_t length,
                                     std::uint64_t wanted);
  Requests::iterator drop(Requests::iterator request);
  void drop_stale();
  Status follow_plan();
  void note_fetched(ByteRange range);
  Status read_ahead(ByteRange read);
  Result<std::pair<ByteRange, Exchange>> take_request(ByteRange read);
  [[nodiscard]] Status check_version(const Reply& reply) const;

  const Cancellation& cancellation_;
  Network& network_;
  std::string path_;
  Exchange start_;
  std::shared_ptr<const RemoteObject> object_;

  std::mutex mutex_;
  Requests requests_;
  std::uint64_t held_ = 0;
  std::uint64_t served_ = 0;
  std::optional<Requests> plan_;  // what has not been asked for yet
  std::uint64_t plan_from_ = 0;
  std::map<std::uint64_t, std::uint64_t> fetched_;  // from start to end, in this pass over the file
  std::array<ByteRange, 16> runs_{};
  std::size_t runs_begun_ = 0;
};

}  // namespace talus
