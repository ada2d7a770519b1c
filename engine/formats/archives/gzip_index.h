// Reading a gzip file at any place. A first pass leaves copies of the inflater along the way, and a
// later read goes on from the nearest one, or from where an earlier read has stopped.
#pragma once

#include <list>

#include "formats/archives/gzip_stream.h"

namespace talus {

class GzipIndex {
 public:
  /// The first pass: the next bytes, as `GzipCursor::read` gives them.
  Result<Bytes> read_on(const Source& source, MutableBytes out);
  [[nodiscard]] const GzipCursor& front() const { return front_; }

  /// After the first pass. Threads may call at the same time.
  Result<Bytes> read_at(const Source& source, std::uint64_t position, MutableBytes out) const;

 private:
  [[nodiscard]] std::list<GzipCursor> take_cursor_before(std::uint64_t position) const;

  GzipCursor front_;
  std::vector<GzipCursor> marks_;
  std::uint64_t mark_distance_ = 4 * kMiB;
  mutable std::mutex mutex_;
  mutable std::list<GzipCursor> idle_;  // the most recent first
};

}  // namespace talus
