// The CRCs that buckets state besides CRC-32. They fold as it does, and continue from `crc`.
#pragma once

#include <cstdint>
#include <span>

namespace talus::kernels {

std::uint32_t crc32c(std::span<const std::byte> data, std::uint32_t crc = 0);
std::uint64_t crc64_nvme(std::span<const std::byte> data, std::uint64_t crc = 0);

}  // namespace talus::kernels
