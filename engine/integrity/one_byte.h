// Finds one wrong byte from nothing but the CRC-32 that the file should have.
#pragma once

#include "core/source.h"
#include "integrity/file_state.h"

namespace talus {

struct WrongByte {
  std::uint64_t offset = 0;
  std::byte flipped{};  ///< the bits that differ
};

/// Beyond this size, too many places fit the CRC to try each.
inline constexpr std::uint64_t kLargestToSearch = 2048 * kMiB;

/// Each byte of a file of this size that could turn the one CRC into the other.
std::vector<WrongByte> suspects(std::uint64_t size, std::uint32_t found, std::uint32_t due);

/// The byte whose correction gives the file its good hash, if there is one.
Result<std::optional<WrongByte>> find_wrong_byte(const Source& file, const FileState& good);

/// A source with one byte put right.
class MendedSource final : public Source {
 public:
  MendedSource(const Source& inner, WrongByte wrong) : Source({}), inner_(inner), wrong_(wrong) {
    set_contents({}, inner.size());
  }

 private:
  Status fetch(std::uint64_t offset, MutableBytes out) const override;

  const Source& inner_;
  WrongByte wrong_;
};

}  // namespace talus
