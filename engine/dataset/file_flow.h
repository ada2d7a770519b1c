// The flow over files: list a folder, work through a batch, publish its records.
#pragma once

#include "dataset/disk_file.h"
#include "dataset/walk.h"

namespace talus {

/// Adds what there is to say about the file to `records`. Threads call it at the same time.
using VisitFile = std::function<void(DiskFile& file, std::vector<Record>& records)>;

struct Stages {
  VisitFile visit;
  std::function<void(std::span<const Record> records, std::uint64_t files, std::uint64_t bytes)>
      publish;
};

/// `most_ahead` files may be open before their turn.
Status flow_over_files(const std::shared_ptr<Cursor>& start, const Stages& stages,
                       const Context& context, std::size_t most_ahead);

}  // namespace talus
