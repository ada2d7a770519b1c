// The data of a parity file as it was written, from damaged versions of it and from the parity.
//
// A block's checksum tells which version has it right. Where none has, it is an erasure, and a
// stripe can make up as many of those as it has sound blocks of parity.
#pragma once

#include <map>

#include "integrity/parity_format.h"

namespace talus::parity {

/// Fills `out` with what one version of the data has there, and with zeros where it has nothing.
/// Returns whether there may be a further version. It fails only if the run is stopping.
using ReadVersion =
    std::function<Result<bool>(std::size_t version, std::uint64_t offset, MutableBytes out)>;

/// The same for one source, in which only the sectors that cannot be read become zeros.
Status read_leniently(const Source& source, std::uint64_t offset, MutableBytes out);

/// It holds one group at a time, and is for one thread at a time.
class Recovery {
 public:
  /// `file` must outlive it.
  Recovery(const Source& file, const Layout& layout, ReadVersion read)
      : file_(file), layout_(layout), read_(std::move(read)) {}

  /// The blocks that are beyond recovery in the groups that this range touches, in order.
  Result<std::vector<std::uint64_t>> lost_blocks(ByteRange range);
  /// Fails at a block that is lost.
  Status read(std::uint64_t offset, MutableBytes out);

 private:
  static constexpr std::uint32_t kErased = UINT32_MAX;

  Status recover(std::uint64_t group);
  Result<std::uint32_t> find_version(std::uint64_t offset, MutableBytes block,
                                     std::uint32_t crc) const;
  void solve_stripe(const ReedSolomon& code, std::uint64_t stripe, Bytes remainders,
                    const std::vector<bool>& is_sound);

  const Source& file_;
  Layout layout_;
  ReadVersion read_;
  std::optional<std::uint64_t> group_;
  // By the number of a block within that group.
  std::vector<std::uint32_t> versions_;
  std::map<std::uint64_t, std::vector<std::byte>> solved_;
};

}  // namespace talus::parity
