// The good content of a file from its parity, the other files of its group, and any copies of them.
#pragma once

#include "integrity/file_state.h"
#include "integrity/parity_folder.h"

namespace talus {

/// For one thread at a time.
class ParityMender {
 public:
  /// Where content with this key may lie, whole or damaged. The store's own paths come first.
  using FindPaths = std::function<Result<std::vector<std::string>>(std::uint64_t key)>;

  ParityMender(const Context& context, const ParityFolder& folder)
      : context_(context), folder_(folder) {}

  [[nodiscard]] bool knows(const FileState& good) const {
    return !folder_.holders_of(good.digest[0]).empty();
  }
  /// Null if the damage is too much. The caller must hold the bytes against the baseline's hash.
  Result<std::unique_ptr<Source>> mend(const FileState& good, const FindPaths& find);

 private:
  const Context& context_;
  const ParityFolder& folder_;
  /// Of the shared files that were tried, so that a lost folder does not have them read again and
  /// again.
  std::map<std::string, std::vector<std::uint64_t>> lost_blocks_;
};

}  // namespace talus
