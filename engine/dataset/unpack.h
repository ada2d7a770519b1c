// From what lies on disk to the files that it stands for: itself, the content of a gzip file, or
// the members of an archive.
#pragma once

#include "dataset/disk_file.h"
#include "formats/archives/container.h"

namespace talus {

/// Nothing for a file that is to be read as it is.
std::optional<Packing> packing_of(const File& file);

/// A file that was opened by its address alone, and what holds it.
class ReopenedFile {
 public:
  /// `address` must outlive the result, and be that of no archive.
  static Result<std::unique_ptr<ReopenedFile>> open(const Address& address, const Context& context);

  ReopenedFile(const Address& address, const Context& context);

  File& file() { return packed_ ? *packed_ : disk_; }

 private:
  Address holder_;
  DiskFile disk_;
  std::unique_ptr<File> packed_;
};

}  // namespace talus
