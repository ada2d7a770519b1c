// A thread takes its own newest task first, and an idle one steals the oldest. So each thread
// finishes the batch that it listed before it lists more, and memory follows the depth of the tree
// rather than the number of files.

#include "jobs/graph.h"

#include <tbb/flow_graph.h>

#include "core/path.h"

namespace talus {
namespace {

struct Share {
  std::shared_ptr<const Batch> batch;
  std::span<const Entry> entries;
};

Status open(const Batch& batch, const Entry& entry, FileSource& source) {
  if (entry.obstacle) return Failure(*entry.obstacle);
  // The name is the end of the path, so it ends in a NUL too.
  return batch.folder ? source.open(file_name(entry.path).data(), batch.folder->get())
                      : source.open(entry.path.c_str());
}

class Graph {
 public:
  Graph(const Stages& stages, const Cancellation& cancellation)
      : stages_(stages), cancellation_(cancellation) {}

  void run(const std::shared_ptr<Cursor>& start) {
    lister_.try_put(start);
    graph_.wait_for_all();
  }

 private:
  void list(const std::shared_ptr<Cursor>& cursor) {
    if (cancellation_.stopped()) return;
    Cursor::Step step = cursor->advance();
    if (step.has_more) lister_.try_put(cursor);
    for (const auto& folder : step.folders) lister_.try_put(folder);
    if (step.batch.entries.empty()) return;
    const auto batch = std::make_shared<const Batch>(std::move(step.batch));
    worker_.try_put({batch, batch->entries});
  }

  /// Small files stay on this thread. At a large one, the rest is offered to the others.
  void work(Share share) {
    constexpr std::uint64_t kWorthSharing = 64 * kKiB;
    std::vector<Record> records;
    records.reserve(share.entries.size());
    std::uint64_t files = 0;
    std::uint64_t bytes = 0;
    while (!share.entries.empty() && !cancellation_.stopped()) {
      const Entry& entry = share.entries.front();
      share.entries = share.entries.subspan(1);
      FileSource source(cancellation_);
      const Status opened = open(*share.batch, entry, source);
      ++files;
      bytes += source.size();
      if (bytes >= kWorthSharing && !share.entries.empty()) {
        worker_.try_put({share.batch, std::exchange(share.entries, {})});
      }
      stages_.visit({entry, source, opened}, records);
    }
    stages_.publish(records, files, bytes);
  }

  const Stages& stages_;
  const Cancellation& cancellation_;
  tbb::flow::graph graph_;
  tbb::flow::function_node<std::shared_ptr<Cursor>> lister_{
      graph_, tbb::flow::unlimited,
      [this](const std::shared_ptr<Cursor>& cursor) { list(cursor); }};
  tbb::flow::function_node<Share> worker_{graph_, tbb::flow::unlimited,
                                          [this](const Share& share) { work(share); }};
};

}  // namespace

void run_graph(const std::shared_ptr<Cursor>& start, const Stages& stages,
               const Cancellation& cancellation) {
  Graph(stages, cancellation).run(start);
}

}  // namespace talus
