// The bytes of one input, wherever they are kept.
#pragma once

#include "core/buffer.h"
#include "core/flow.h"
#include "core/handle.h"

namespace talus {

struct ByteRange {
  std::uint64_t offset = 0;
  std::uint64_t length = 0;

  [[nodiscard]] std::uint64_t end() const { return offset + length; }
};

/// Bytes in memory, and the base of sources that hold only their start there.
/// Any number of threads may read at once.
class Source : Pinned {
 public:
  explicit Source(Bytes bytes) : resident_(bytes), size_(bytes.size()) {}
  virtual ~Source() = default;

  /// `head` holds at least this much, if the source does.
  static constexpr std::size_t kHeadSize = 4 * kKiB;

  [[nodiscard]] std::uint64_t size() const { return size_; }
  [[nodiscard]] Bytes head() const { return resident_; }

  /// What `view` must copy to show `length` bytes.
  [[nodiscard]] std::uint64_t memory_to_view(std::uint64_t length) const {
    return resident_.size() == size_ ? 0 : length;
  }

  /// Bytes in place if they are in memory, else copied to `scratch`. Past the end: TRUNCATED.
  Result<Bytes> view(std::uint64_t offset, std::uint64_t length, Buffer& scratch) const;

  Status read(std::uint64_t offset, MutableBytes out) const;

  /// TRUNCATED, naming `what`, unless the source holds these bytes.
  [[nodiscard]] Status require(std::uint64_t offset, std::uint64_t length,
                               std::string_view what) const;

  /// Whether reading out of order would cost a second read.
  [[nodiscard]] virtual bool prefers_order() const { return false; }

  /// Lets threads read such a source out of order after all. They read from `unheard` and pass what
  /// they got to `overhear`, whose errands must then be run in order, while the bytes last.
  [[nodiscard]] virtual const Source& unheard() const { return *this; }
  [[nodiscard]] virtual Errand overhear(std::uint64_t /*offset*/, Bytes /*bytes*/) const {
    return [] { return Status(); };
  }

  /// Whether each read takes a round trip, so that it pays to read little and to say what will be.
  [[nodiscard]] virtual bool is_distant() const { return false; }
  /// These ranges, which are in order, will be read, and little else.
  virtual void expect(std::span<const ByteRange> /*ranges*/) const {}

 protected:
  void set_contents(Bytes resident, std::uint64_t size) {
    resident_ = resident;
    size_ = size;
  }

 private:
  /// Reads a range that lies within the source but not within its head.
  virtual Status fetch(std::uint64_t offset, MutableBytes out) const;

  Bytes resident_;
  std::uint64_t size_;
};

/// The offset of the first byte from `from` on that is not zero, if there is one.
Result<std::optional<std::uint64_t>> first_nonzero(const Source& source, std::uint64_t from);

}  // namespace talus
