#include "codecs/digests.h"

#include <fmt/format.h>
#include <fmt/ranges.h>
#include <nettle/nettle-meta.h>

#include "kernels/other_crcs.h"
#include "talus/kernels.h"

namespace talus {

Digester::Digester(DigestKind kind) : kind_(kind) {
  if (kind < DigestKind::crc32) {
    method_ = std::array{&nettle_md5, &nettle_sha1, &nettle_sha256, &nettle_sha512}.at(
        static_cast<std::size_t>(kind));
    state_.resize(divide_up(method_->context_size, sizeof(std::uint64_t)));
    method_->init(state_.data());
  }
}

void Digester::add(Bytes bytes) {
  if (bytes.empty()) return;
  if (method_ != nullptr) {
    method_->update(state_.data(), bytes.size(),
                    reinterpret_cast<const std::uint8_t*>(bytes.data()));
  } else if (kind_ == DigestKind::crc32) {
    crc_ = kernels::crc32(bytes, static_cast<std::uint32_t>(crc_));
  } else if (kind_ == DigestKind::crc32c) {
    crc_ = kernels::crc32c(bytes, static_cast<std::uint32_t>(crc_));
  } else {
    crc_ = kernels::crc64_nvme(bytes, crc_);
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
