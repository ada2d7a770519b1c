// A thread takes its own newest task first, and an idle one steals the oldest. So each thread
// finishes the batch that it listed before it lists more, and memory follows the depth of the tree
// rather than the number of files.

#include "dataset/graph.h"
#include "dataset/read_ahead.h"

#include <tbb/flow_graph.h>

namespace talus {
namespace {

struct Share {
  std::shared_ptr<const Batch> batch;
  std::span<const Address> addresses;
  /// Shared, since a message of the graph must be copyable.
  std::shared_ptr<ReadAhead::Lane> lane = std::make_shared<ReadAhead::Lane>();
};

class Graph {
 public:
  Graph(const Stages& stages, const Context& context, std::size_t most_ahead)
      : stages_(stages), context_(context), read_ahead_(context, most_ahead) {}

  void run(const std::shared_ptr<Cursor>& start) {
    lister_.try_put(start);
    graph_.wait_for_all();
  }

 private:
  void list(const std::shared_ptr<Cursor>& cursor) {
    if (context_.is_stopping()) return;
    Cursor::Step step = cursor->advance();
    if (step.has_more) lister_.try_put(cursor);
    for (const auto& folder : step.folders) lister_.try_put(folder);
    if (step.batch.addresses.empty()) return;
    const auto batch = std::make_shared<const Batch>(std::move(step.batch));
    worker_.try_put({batch, batch->addresses});
  }

  /// Small files stay on this thread. At a large one, the rest is offered to the others.
  void work(Share share) {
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
        worker_.try_put({share.batch, std::exchange(share.addresses, {}), share.lane});
      }
      stages_.visit(file, records);
    }
    stages_.publish(records, files, bytes);
  }

  const Stages& stages_;
  const Context& context_;
  ReadAhead read_ahead_;
  tbb::flow::graph graph_;
  tbb::flow::function_node<std::shared_ptr<Cursor>> lister_{
      graph_, tbb::flow::unlimited,
      [this](const std::shared_ptr<Cursor>& cursor) { list(cursor); }};
  tbb::flow::function_node<Share> worker_{graph_, tbb::flow::unlimited,
                                          [this](const Share& share) { work(share); }};
};

}  // namespace

void run_graph(const std::shared_ptr<Cursor>& start, const Stages& stages, const Context& context,
               std::size_t most_ahead) {
  Graph(stages, context, most_ahead).run(start);
}

}  // namespace talus
