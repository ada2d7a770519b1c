// The digests that manifests hold, through Nettle, which uses the processor's SHA instructions.
#pragma once

#include <array>
#include <string>
#include <vector>

#include "core/bytes.h"

struct nettle_hash;

namespace talus {

enum class DigestKind : std::uint8_t { md5, sha1, sha256, sha512, crc32, crc32c, crc64nvme };

inline constexpr std::array<std::string_view, 7> kDigestNames{
    "MD5", "SHA1", "SHA256", "SHA512", "CRC32", "CRC32C", "CRC64NVME"};
/// Of those that a manifest may have. The CRCs are what buckets state.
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
  const nettle_hash* method_ = nullptr;
  std::vector<std::uint64_t> state_;
  std::uint64_t crc_ = 0;
};

}  // namespace talus
