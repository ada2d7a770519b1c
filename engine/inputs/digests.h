// The digests that manifests hold, through Nettle, which uses the processor's SHA instructions.
#pragma once

#include <array>
#include <string>
#include <vector>

#include "core/bytes.h"

struct nettle_hash;

namespace talus {

enum class DigestKind : std::uint8_t { md5, sha1, sha256, sha512 };
inline constexpr std::array<std::string_view, 4> kDigestNames{"MD5", "SHA1", "SHA256", "SHA512"};
inline constexpr std::array<std::size_t, 4> kDigestHexLengths{32, 40, 64, 128};

class Digester {
 public:
  explicit Digester(DigestKind kind);
  [[nodiscard]] DigestKind kind() const { return kind_; }
  void add(Bytes bytes);
  /// In small letters. Call it once.
  std::string finish();

 private:
  DigestKind kind_;
  const nettle_hash* method_;
  std::vector<std::uint64_t> state_;
};

}  // namespace talus
