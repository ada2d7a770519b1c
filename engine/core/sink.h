// Where encoders put their bytes, and room for those that are made before their turn.
#pragma once

#include <algorithm>
#include <functional>
#include <map>
#include <mutex>
#include <utility>
#include <vector>

#include "core/buffer.h"
#include "core/bytes.h"
#include "core/flow.h"
#include "core/handle.h"
#include "core/source.h"

namespace talus {

/// Room for what does not fit in memory. It vanishes with the run. Threads may use different parts
/// at the same time.
class Scratch : Pinned {
 public:
  virtual ~Scratch() = default;

  /// Returns the offset.
  virtual Result<std::uint64_t> allocate(std::uint64_t length) = 0;
  virtual void release(std::uint64_t offset, std::uint64_t length) = 0;
  virtual Status write(std::uint64_t offset, Bytes bytes) = 0;
  virtual Status read(std::uint64_t offset, MutableBytes out) = 0;
};

/// For what is small enough after all. A read or a write stays within one allocation.
class MemoryScratch final : public Scratch {
 public:
  Result<std::uint64_t> allocate(std::uint64_t length) override {
    const std::lock_guard lock(mutex_);
    parts_[size_].reset(length);
    return std::exchange(size_, size_ + length + 1);
  }
  void release(std::uint64_t offset, std::uint64_t /*length*/) override {
    const std::lock_guard lock(mutex_);
    parts_.erase(offset);
  }
  Status write(std::uint64_t offset, Bytes bytes) override {
    copy_bytes(bytes, from(offset));
    return {};
  }
  Status read(std::uint64_t offset, MutableBytes out) override {
    copy_bytes(from(offset).first(out.size()), out);
    return {};
  }

 private:
  MutableBytes from(std::uint64_t offset) {
    const std::lock_guard lock(mutex_);
    const auto& [start, part] = *std::prev(parts_.upper_bound(offset));
    return part.bytes().subspan(offset - start);
  }

  std::mutex mutex_;
  std::map<std::uint64_t, Buffer> parts_;
  std::uint64_t size_ = 0;
};

class Sink : Pinned {
 public:
  virtual ~Sink() = default;

  [[nodiscard]] virtual std::uint64_t size() const = 0;
  virtual Status append(Bytes bytes) = 0;

  /// Like `append`, but it may only take the room. Then any thread may run the errand at any time,
  /// while `bytes` last.
  virtual Result<Errand> append_later(Bytes bytes) { return no_errand(append(bytes)); }
  /// Replaces bytes that were already appended, such as a checksum in a header.
  virtual Status overwrite(std::uint64_t offset, Bytes bytes) = 0;
  /// Room for bytes that are made before their turn, of the same kind as the sink's own.
  virtual std::unique_ptr<Scratch> make_scratch() { return std::make_unique<MemoryScratch>(); }
};

using Fill = std::function<Status(Sink&)>;

/// Bytes that are made on any thread, and appended in their turn.
struct Piece {
  Buffer room;
  Bytes bytes;
  std::uint32_t checksum = 0;

  Status take(Result<Buffer> made) {
    room = TRY(std::move(made));
    bytes = room.bytes();
    return {};
  }
};

/// Where the pieces of a file have come to lie.
struct Places {
  std::vector<std::uint64_t> offsets;
  std::vector<std::uint64_t> lengths;

  Result<Errand> append(const Piece& piece, Sink& sink) {
    offsets.push_back(sink.size());
    lengths.push_back(piece.bytes.size());
    return sink.append_later(piece.bytes);
  }
};

/// Appends these ranges of scratch, on all threads.
Status copy_out(Scratch& scratch, std::span<const ByteRange> ranges, Sink& sink);

/// Something that the summary says once, however many files it holds for.
enum class SummaryNote : std::uint8_t {
  unknown_tile,
  normalized_alone,
  voids_at_bottom,
  padded_to_cells,
  larger_than_monitors,
  unplayable_dialect,
  unplayable_type,
  unplayable_end
};
inline constexpr std::size_t kSummaryNoteKinds = 8;

/// The files that one input turns into. Different ones may be written at the same time.
class Outputs : Pinned {
 public:
  virtual ~Outputs() = default;

  virtual Status write(std::size_t index, const Fill& fill) = 0;

  void note(SummaryNote note) { notes_.push_back(note); }
  [[nodiscard]] const std::vector<SummaryNote>& notes() const { return notes_; }

 private:
  std::vector<SummaryNote> notes_;
};

class MemorySink final : public Sink {
 public:
  explicit MemorySink(std::vector<std::byte>& bytes) : bytes_(bytes) { bytes_.clear(); }

  [[nodiscard]] std::uint64_t size() const override { return bytes_.size(); }

  Status append(Bytes bytes) override {
    bytes_.insert(bytes_.end(), bytes.begin(), bytes.end());
    return {};
  }

  Status overwrite(std::uint64_t offset, Bytes bytes) override {
    copy_bytes(bytes, std::span(bytes_).subspan(offset, bytes.size()));
    return {};
  }

 private:
  std::vector<std::byte>& bytes_;
};

class MemoryOutputs final : public Outputs {
 public:
  MemoryOutputs(std::vector<std::vector<std::byte>>& files, std::size_t count) : files_(files) {
    files_.resize(count);
  }

  Status write(std::size_t index, const Fill& fill) override {
    MemorySink sink(files_.at(index));
    return fill(sink);
  }

 private:
  std::vector<std::vector<std::byte>>& files_;
};

}  // namespace talus
