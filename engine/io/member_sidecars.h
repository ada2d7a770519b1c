// The ENVI headers in an archive, which may come after the samples that they describe.
#pragma once

#include <map>
#include <mutex>

#include "io/archive.h"

namespace talus {

class MemberSidecars {
 public:
  MemberSidecars(const Source& source, Packing packing) : source_(source), packing_(packing) {}

  /// The first call reads through the archive. Threads may call at the same time.
  Result<std::optional<std::string>> find(const std::string& name);

 private:
  Status gather();

  const Source& source_;
  Packing packing_;
  std::once_flag once_;
  Status gathered_;
  std::map<std::string, std::string> texts_;
};

}  // namespace talus
