#include "codecs/digests.h"

#include <fmt/format.h>
#include <fmt/ranges.h>
#include <nettle/nettle-meta.h>

#include "talus/kernels.h"

namespace talus {

Digester::Digester(DigestKind kind) : kind_(kind) {
  if (kind < DigestKind::crc32) {
    method_ = std::array{&nettle_md5, &nettle_sha1, &nettle_sha256, &nettle_sha512}.at(
        static_cast<std::size_t>(kind));
    state_.resize(divide_up(method_->context_size, sizeof(std::uint64_t)));
    method_->init(state_.data());
  } else if (kind != DigestKind::crc32) {
    const std::uint64_t polynomial = kind == DigestKind::crc32c ? 0x82F63B78 : 0x9A6C9329AC4BC9B5;
    for (std::uint64_t byte = 0; byte < 256; ++byte) {
      std::uint64_t& entry = state_.emplace_back(byte);
      for (int bit = 0; bit < 8; ++bit) entry = entry >> 1 ^ ((entry & 1) != 0 ? polynomial : 0);
    }
  }
}

void Digester::add(Bytes bytes) {
  if (bytes.empty()) return;
  if (method_ != nullptr) {
    method_->update(state_.data(), bytes.size(),
                    reinterpret_cast<const std::uint8_t*>(bytes.data()));
  } else if (kind_ == DigestKind::crc32) {
    crc_ = kernels::crc32(bytes, static_cast<std::uint32_t>(crc_));
  } else {
    const std::uint64_t ones = kind_ == DigestKind::crc32c ? UINT32_MAX : UINT64_MAX;
    std::uint64_t crc = crc_ ^ ones;
    for (const std::byte byte : bytes)
      crc = crc >> 8 ^ state_[(crc ^ std::to_integer<std::uint64_t>(byte)) & 0xFF];
    crc_ = crc ^ ones;
  }
}

std::string Digester::finish() {
  if (method_ == nullptr)
    return fmt::format("{:0{}x}", crc_, kind_ == DigestKind::crc64nvme ? 16 : 8);
  std::vector<std::uint8_t> digest(method_->digest_size);
  method_->digest(state_.data(), digest.size(), digest.data());
  return fmt::format("{:02x}", fmt::join(digest, ""));
}

}  // namespace talus
