// Hashes a source with XXH3-128 while a format check reads it, so that the disk is read once.
#pragma once

#include <memory>
#include <mutex>

#include "bytes/source.h"
#include "core/hash.h"

struct XXH3_state_s;

namespace talus {

class HashingSource final : public Source {
 public:
  explicit HashingSource(const Source& inner);

  /// Reads what has not been hashed yet.
  Result<Digest> finish();

  [[nodiscard]] bool prefers_order() const override { return true; }

 private:
  Status fetch(std::uint64_t offset, MutableBytes out) const override;
  Status catch_up(std::uint64_t offset) const;
  void take(Bytes bytes) const;

  const Source& inner_;
  std::shared_ptr<XXH3_state_s> state_;  // none for a source that is all in memory
  mutable std::mutex mutex_;
  mutable std::uint64_t hashed_ = 0;
};

}  // namespace talus
