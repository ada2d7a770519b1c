// Hashes a source with XXH3-128 while a format check reads it, so that the disk is read once.
#pragma once

#include <map>
#include <memory>
#include <mutex>

#include "codecs/digests.h"
#include "codecs/long_hash.h"
#include "core/hash.h"
#include "core/source.h"

namespace talus {

class HashingSource final : public Source {
 public:
  /// Beside the XXH3.
  struct Wanted {
    bool crc = false;
    std::vector<DigestKind> digests;
    std::function<void(Bytes)> tap;  ///< is given every byte once, in order
  };

  HashingSource(const Source& inner, const Wanted& wanted);
  explicit HashingSource(const Source& inner) : HashingSource(inner, Wanted{}) {}

  /// Reads what has not been hashed yet.
  Result<Digest> finish();

  // After `finish`.
  [[nodiscard]] std::optional<std::uint32_t> crc() const { return crc_; }
  [[nodiscard]] const std::string& digest(DigestKind kind) const { return digests_.at(kind); }
  [[nodiscard]] bool is_all_zeros() const { return is_all_zeros_; }

  [[nodiscard]] bool prefers_order() const override { return true; }
  [[nodiscard]] const Source& unheard() const override { return inner_; }
  [[nodiscard]] Errand overhear(std::uint64_t offset, Bytes bytes) const override;
  [[nodiscard]] bool is_distant() const override { return inner_.is_distant(); }

 private:
  Status fetch(std::uint64_t offset, MutableBytes out) const override;
  Status catch_up(std::uint64_t offset) const;
  /// What any thread can work out of some bytes before their turn.
  struct Gist {
    LongHash::Sums sums;
    std::uint32_t crc = 0;
  };

  [[nodiscard]] Gist gist_of(std::uint64_t offset, Bytes bytes) const;
  Status hear(std::uint64_t offset, Bytes bytes, const Gist* gist) const;
  void take(Bytes bytes, const Gist* gist = nullptr) const;

  const Source& inner_;
  std::function<void(Bytes)> tap_;
  bool wants_crc_;
  mutable std::optional<LongHash> hash_;  // none for a source that is all in memory
  mutable std::mutex mutex_;
  mutable std::uint64_t hashed_ = 0;
  mutable std::optional<std::uint32_t> crc_;
  mutable bool is_all_zeros_ = true;
  mutable std::vector<Digester> digesters_;
  std::map<DigestKind, std::string> digests_;
};

}  // namespace talus
