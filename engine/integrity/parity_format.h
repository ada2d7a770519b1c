// A parity file, as docs/parity.md describes it.
//
// It names the files that it protects by their content, so no move concerns it. Their bytes in turn
// are its data, which is cut into groups. A group is laid out in rows, and each column of blocks is
// a stripe with parity of its own, so a long run of damage costs every stripe a little.
#pragma once

#include "codecs/reed_solomon.h"
#include "core/byte_writer.h"
#include "core/sink.h"
#include "core/source.h"

namespace talus::parity {

inline constexpr std::uint32_t kVersion = 1;
inline constexpr std::uint64_t kBlock = 4 * kKiB;
/// Less data than this gets as much parity as this would, which is 128 KiB at 5%.
inline constexpr std::uint64_t kFullGroup = 2560 * kKiB;

/// The share of parity, in hundredths of a percent.
using Rate = std::uint32_t;
inline constexpr Rate kLeastRate = 100;
inline constexpr Rate kMostRate = 10'000;

struct Member {
  std::uint64_t key = 0;  ///< the first half of its XXH3-128
  std::uint64_t size = 0;
};

struct Layout {
  std::uint64_t data_bytes = 0;
  std::uint64_t group_bytes = 0;  ///< of data. The last group may have less.
  std::uint64_t row_bytes = 0;
  std::uint32_t parity_rows = 0;
  Rate rate = 0;

  static Layout for_data(std::uint64_t bytes, Rate rate);

  [[nodiscard]] std::uint64_t groups() const { return divide_up(data_bytes, group_bytes); }
  [[nodiscard]] std::uint32_t data_rows() const {
    return static_cast<std::uint32_t>(divide_up(group_bytes, row_bytes));
  }
  [[nodiscard]] std::uint64_t parity_bytes() const { return parity_rows * row_bytes; }
  [[nodiscard]] ByteRange data_of(std::uint64_t group) const {
    return {group * group_bytes, std::min(group_bytes, data_bytes - group * group_bytes)};
  }
  /// In the file: the checksums of the group's data blocks and parity blocks, and then its parity.
  [[nodiscard]] ByteRange stored(std::uint64_t group) const;
};

struct Index {
  Layout layout;
  std::uint32_t groups_crc = 0;
  std::vector<Member> members;
  bool was_mended = false;  ///< the header, the list or the footer is not as it was written
};

/// Whether the baseline has such content.
using KnowsMember = std::function<bool(const Member&)>;

/// It survives a wrong byte. `knows` tells where in a long list of members to look for that.
Result<Index> read_index(const Source& file, const KnowsMember& knows = {});
/// Reads all the rest of the file.
Status check_groups(const Source& file, const Index& index);

class Writer {
 public:
  /// `sink` must outlive the writer.
  static Result<std::unique_ptr<Writer>> open(const Layout& layout, Sink& sink);
  Writer(const Layout& layout, ReedSolomon code, Sink& sink)
      : layout_(layout), code_(std::move(code)), sink_(sink) {}

  /// The data in order, in parts of any size.
  Status add(Bytes data);
  Status finish(std::span<const Member> members);

 private:
  void add_checksums(Bytes data);
  Status end_group();

  Layout layout_;
  ReedSolomon code_;
  Sink& sink_;
  std::uint64_t taken_ = 0;
  Buffer parity_;
  ByteWriter checksums_;
  std::uint32_t block_crc_ = 0;
  std::uint32_t groups_crc_ = 0;
};

}  // namespace talus::parity
