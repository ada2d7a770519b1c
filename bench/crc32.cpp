#include <isa-l/crc.h>
#include <libdeflate.h>
#include <zlib.h>

#include "bench/harness.h"
#include "kernels/crc32_math.h"

namespace talus::bench {
namespace {

std::uint32_t crc_by_bytes(Bytes data) {
  std::uint32_t crc = ~0U;
  for (const std::byte byte : data) {
    crc = (crc >> 8) ^
          kernels::crc::Crc32::kSlices[0][(crc ^ static_cast<std::uint32_t>(byte)) & 0xFF];
  }
  return ~crc;
}

const unsigned char* unsigned_chars(Bytes bytes) {
  return reinterpret_cast<const unsigned char*>(bytes.data());
}

[[maybe_unused]] const bool kCrcAdded = [] {
  using benchmark::DoNotOptimize;
  const Workload work{"crc32"};
  add_on_every_target(work, [](Bytes in, MutableBytes) { DoNotOptimize(kernels::crc32(in)); });
  add(work, "isal", [](Bytes in, MutableBytes) {
    DoNotOptimize(crc32_gzip_refl(0, unsigned_chars(in), in.size()));
  });
  add(work, "libdeflate",
      [](Bytes in, MutableBytes) { DoNotOptimize(libdeflate_crc32(0, in.data(), in.size())); });
  add(work, "zlib",
      [](Bytes in, MutableBytes) { DoNotOptimize(crc32_z(0, unsigned_chars(in), in.size())); });
  add(work, "loop", [](Bytes in, MutableBytes) { DoNotOptimize(crc_by_bytes(in)); });
  return true;
}();

}  // namespace
}  // namespace talus::bench
