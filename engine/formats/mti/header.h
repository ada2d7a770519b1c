// MTI1's fixed header.
#pragma once

#include "core/byte_writer.h"
#include "formats/format.h"

namespace talus::mti {

inline constexpr std::string_view kMagic = "MTI1";
inline constexpr std::size_t kHeaderSize = 58;
inline constexpr std::size_t kPayloadCrcOffset = 50;

struct Header {
  RasterInfo raster;  ///< always with a tile id
  Compression compression = Compression::none;
  std::uint64_t stored_length = 0;
  std::uint32_t payload_crc = 0;
  std::uint32_t header_crc = 0;
};

/// Checks in the order of the spec. If a field is invalid and the CRC is wrong too, the first
/// goes to `input.findings` and the second is returned.
Result<Header> read_header(const Input& input);

/// Computes the header's CRC itself.
ByteWriter encode_header(const Header& header);

}  // namespace talus::mti
