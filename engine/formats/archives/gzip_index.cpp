#include "formats/archives/gzip_index.h"

#include "core/parallel.h"

namespace talus {

Result<Bytes> GzipIndex::read_on(const Source& source, MutableBytes out) {
  constexpr std::size_t kMostMarks = 64;  // of 40 KiB each
  if (front_.position() >= (marks_.size() + 1) * mark_distance_) marks_.push_back(front_);
  if (marks_.size() == kMostMarks) {
    for (std::size_t i = 0; i < kMostMarks / 2; ++i) marks_[i] = marks_[2 * i + 1];
    marks_.resize(kMostMarks / 2);
    mark_distance_ *= 2;
  }
  return front_.read(source, out);
}

std::list<GzipCursor> GzipIndex::take_cursor_before(std::uint64_t position) const {
  const auto lead = [&](const GzipCursor& cursor) {
    return cursor.position() <= position ? position - cursor.position() : kTooLarge;
  };
  const auto mark = std::ranges::min_element(marks_, {}, lead);
  const std::uint64_t from_mark = mark == marks_.end() ? kTooLarge : lead(*mark);

  std::list<GzipCursor> taken;
  const std::lock_guard lock(mutex_);
  const auto idle = std::ranges::min_element(idle_, {}, lead);
  if (idle != idle_.end() && lead(*idle) <= std::min(from_mark, position)) {
    taken.splice(taken.end(), idle_, idle);
  } else {
    taken.push_back(from_mark < position ? *mark : GzipCursor());
  }
  return taken;
}

Result<Bytes> GzipIndex::read_at(const Source& source, std::uint64_t position,
                                 MutableBytes out) const {
  std::list<GzipCursor> taken = take_cursor_before(position);
  GzipCursor& cursor = taken.front();
  for (Buffer skipped; cursor.position() < position;) {
    const auto length = std::min<std::uint64_t>(kBlockSize, position - cursor.position());
    if (TRY(cursor.read(source, skipped.reset(length))).empty()) return Bytes();
  }
  const Bytes bytes = TRY(cursor.read(source, out));
  const std::lock_guard lock(mutex_);
  idle_.splice(idle_.begin(), taken);
  if (idle_.size() > 2 * thread_count()) idle_.pop_back();
  return bytes;
}

}  // namespace talus
