// The members of a zip, tar or gzip file, read in order without unpacking them to disk.
#pragma once

#include <memory>

#include "bytes/source.h"

namespace talus {

enum class Packing : std::uint8_t { zip, tar, tar_gzip, gzip };

constexpr std::string_view name_of(Packing packing) {
  return packing == Packing::zip ? "zip" : packing == Packing::gzip ? "gzip" : "tar";
}

std::optional<Packing> packing_by_name(std::string_view name);
std::optional<Packing> packing_by_content(const Source& source);

struct Member {
  std::string name;  ///< as the archive has it, so it may hold "..". Empty in a gzip file.
  std::uint64_t size = 0;
  bool size_is_exact = true;
  bool is_regular = true;
};

class Archive {
 public:
  static Result<std::unique_ptr<Archive>> open(const Source& source, Packing packing);

  Archive() = default;
  Archive(const Archive&) = delete;
  Archive& operator=(const Archive&) = delete;
  virtual ~Archive() = default;

  /// Nothing at the end. Folders are left out.
  virtual Result<std::optional<Member>> next() = 0;

  /// Fills `out` from the current member, unless it ends first. Returns the part that was filled.
  virtual Result<Bytes> read(MutableBytes out) = 0;

  /// Checks what follows the last member.
  virtual Status finish(Findings& findings) = 0;
};

}  // namespace talus
