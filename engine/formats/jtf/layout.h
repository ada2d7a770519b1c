// What JTF's reader and writer share.
#pragma once

#include "core/byte_writer.h"
#include "formats/format.h"
#include "talus/kernels.h"

namespace talus::jtf {

inline constexpr std::string_view kSignature = "\x8AJTF\r\n\x1B\n";
inline constexpr std::uint32_t kHeadLength = 32;
inline constexpr std::uint32_t kMostSide = 4097;

struct Version {
  std::uint8_t major = 1;
  std::uint8_t minor = 0;
  std::uint8_t patch = 0;

  [[nodiscard]] std::string_view dialect() const { return minor == 0 ? "1.0" : "1.1"; }
};

/// The CRC that ends a file. In 1.0 it covers every byte, and in 1.1 only the chunks' CRCs.
/// Either way it follows from those CRCs, with no second pass over the data.
class FileCrc {
 public:
  explicit FileCrc(Version version)
      : covers_all_(version.minor == 0),
        crc_(covers_all_ ? kernels::crc32(as_bytes(kSignature)) : 0) {}

  void add_chunk(std::uint32_t length, std::uint32_t chunk_crc) {
    if (covers_all_) {
      constexpr std::uint64_t kTypeLength = 4;
      add_word(length);
      crc_ = kernels::crc32_combine(crc_, chunk_crc, kTypeLength + length);
    }
    add_word(chunk_crc);
  }

  [[nodiscard]] std::uint32_t value() const { return crc_; }

 private:
  void add_word(std::uint32_t word) {
    crc_ = kernels::crc32(ByteWriter().u32le(word).written(), crc_);
  }

  bool covers_all_;
  std::uint32_t crc_;
};

Result<RasterTarget> raster_target(const RasterRequest& request);

}  // namespace talus::jtf
