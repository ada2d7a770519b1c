// The records of a zip file. libarchive shows neither where a member lies nor what its two headers
// say, and both are needed to open a member on its own and to check the one against the other.
#pragma once

#include "formats/archives/container.h"

namespace talus {

/// What the directory says of a member, and what the header before its data says again.
struct ZipEntry {
  std::string name;
  std::uint16_t flags = 0;
  std::uint16_t method = 0;
  std::uint32_t crc = 0;
  std::uint64_t packed_size = 0;
  std::uint64_t size = 0;

  [[nodiscard]] bool is_encrypted() const { return (flags & 1) != 0; }
  /// The local header has no CRC and sizes: they follow the data.
  [[nodiscard]] bool has_descriptor() const { return (flags & 8) != 0; }
};

struct ZipDirectoryEntry : ZipEntry {
  std::string shown_name;  ///< in UTF-8 if the archive has it so, and with forward slashes
  std::uint64_t offset = 0;
  bool is_folder = false;
  bool is_regular = true;
};

struct ZipDirectory {
  std::vector<ZipDirectoryEntry> entries;
  std::uint64_t offset = 0;
  std::uint64_t end = 0;  ///< of the whole zip
};

struct ZipLocalHeader : ZipEntry {
  std::uint64_t data_offset = 0;
};

/// The length of the descriptor at `offset`, if one is there that agrees with `entry`. The next
/// record begins at `limit`.
Result<std::optional<std::size_t>> match_zip_descriptor(const Source& archive, std::uint64_t offset,
                                                        std::uint64_t limit, const ZipEntry& entry);
Result<ZipDirectory> read_zip_directory(const Source& archive);
Result<ZipLocalHeader> read_zip_local_header(const Source& archive, std::uint64_t offset);

}  // namespace talus
