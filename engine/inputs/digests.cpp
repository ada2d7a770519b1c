#include "inputs/digests.h"

#include <fmt/format.h>
#include <fmt/ranges.h>
#include <nettle/nettle-meta.h>

namespace talus {

Digester::Digester(DigestKind kind)
    : kind_(kind),
      method_(std::array{&nettle_md5, &nettle_sha1, &nettle_sha256, &nettle_sha512}.at(
          static_cast<std::size_t>(kind))),
      state_(divide_up(method_->context_size, sizeof(std::uint64_t))) {
  method_->init(state_.data());
}

void Digester::add(Bytes bytes) {
  if (!bytes.empty())
    method_->update(state_.data(), bytes.size(),
                    reinterpret_cast<const std::uint8_t*>(bytes.data()));
}

std::string Digester::finish() {
  std::vector<std::uint8_t> digest(method_->digest_size);
  method_->digest(state_.data(), digest.size(), digest.data());
  return fmt::format("{:02x}", fmt::join(digest, ""));
}

}  // namespace talus
