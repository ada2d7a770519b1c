// A thread finishes the batch that it listed before it lists more, so memory follows the depth of
// the tree rather than the number of files.

#include "dataset/file_flow.h"

#include "core/flow.h"
#include "dataset/read_ahead.h"

namespace talus {
namespace {

struct Share {
  std::shared_ptr<const Batch> batch;
  std::span<const Address> addresses;
  /// Shared, since released work must be copyable.
  std::shared_ptr<ReadAhead::Lane> lane = std::make_shared<ReadAhead::Lane>();
};

class FileFlow {
 public:
  FileFlow(const Stages& stages, const Context& context, std::size_t most_ahead)
      : stages_(stages), context_(context), read_ahead_(context, most_ahead) {}

  void release(Flow& flow, std::shared_ptr<Cursor> cursor) {
    flow.release([this, &flow, cursor = std::move(cursor)] { list(flow, cursor); });
  }

 private:
  void release(Flow& flow, Share share) {
    flow.release([this, &flow, share = std::move(share)] { work(flow, share); });
  }
  void list(Flow& flow, const std::shared_ptr<Cursor>& cursor) {
    if (context_.is_stopping()) return;
    Cursor::Step step = cursor->advance();
    if (step.has_more) release(flow, cursor);
    for (const auto& folder : step.folders) release(flow, folder);
    if (step.batch.addresses.empty()) return;
    const auto batch = std::make_shared<const Batch>(std::move(step.batch));
    release(flow, Share{batch, batch->addresses});
  }

  /// Small files stay on this thread. At a large one, the rest is offered to the others.
  void work(Flow& flow, Share share) {
    constexpr std::uint64_t kWorthSharing = 64 * kKiB;
    std::vector<Record> records;
    records.reserve(share.addresses.size());
    std::uint64_t files = 0;
    std::uint64_t bytes = 0;
    while (!share.addresses.empty() && !context_.is_stopping()) {
      const std::unique_ptr<DiskFile> opened =
          read_ahead_.next(share.batch, share.addresses, *share.lane);
      share.addresses = share.addresses.subspan(1);
      DiskFile& file = *opened;
      ++files;
      bytes += file.bytes().size();
      if (bytes >= kWorthSharing && !share.addresses.empty()) {
        release(flow, Share{share.batch, std::exchange(share.addresses, {}), share.lane});
      }
      stages_.visit(file, records);
    }
    stages_.publish(records, files, bytes);
  }

  const Stages& stages_;
  const Context& context_;
  ReadAhead read_ahead_;
};

}  // namespace

Status flow_over_files(const std::shared_ptr<Cursor>& start, const Stages& stages,
                       const Context& context, std::size_t most_ahead) {
  FileFlow files(stages, context, most_ahead);
  return Flow::run([&](Flow& flow) { files.release(flow, start); });
}

}  // namespace talus
