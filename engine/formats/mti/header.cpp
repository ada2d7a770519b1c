#include "formats/mti/header.h"

#include <cmath>

#include "codecs/deflate.h"
#include "core/byte_reader.h"
#include "formats/signatures.h"
#include "geo/tile_id.h"
#include "talus/kernels.h"

namespace talus::mti {
namespace {

constexpr std::uint8_t kVersion = 1;
constexpr std::uint8_t kBigEndianBit = 0x80;
constexpr std::size_t kNodataSlot = 8;
constexpr std::size_t kNodataOffset = 26;
constexpr std::size_t kLengthsOffset = 34;
constexpr std::size_t kHeaderCrcOffset = 54;

Result<TileId> read_tile_id(ByteReader& in) {
  const auto id_at = in.offset();
  const auto id = in.u64le();
  const auto kind_at = in.offset();
  const auto kind = in.u8();
  const TileId tile{static_cast<MeshKind>(kind), id};
  if (tile.kind != MeshKind::jis_x0410 && tile.kind != MeshKind::xyz) {
    return fail_at(kind_at, Code::invalid_field_value,
                   "mesh_kind must be 1 (JIS) or 2 (XYZ), found {}", kind);
  }
  if (tile.kind == MeshKind::xyz && !unpack_xyz(id)) {
    return fail_at(
        id_at, Code::invalid_field_value,
        "tile_id {:#x} is no XYZ tile: the zoom must be at most {}, and the quadkey below 4^zoom",
        id, kMostZoom);
  }
  return tile;
}

Result<std::uint8_t> read_enum(ByteReader& in, std::string_view name, Code code,
                               std::uint8_t highest) {
  const auto at = in.offset();
  const auto value = in.u8();
  if (value <= highest) return value;
  return fail_at(at, code, "{} must be 0 to {}, found {}", name, highest, value);
}

Status read_dtype(ByteReader& in, RasterInfo& raster) {
  const auto at = in.offset();
  const auto packed = in.u8();
  const int dtype = packed & ~kBigEndianBit;
  if (dtype > static_cast<int>(DType::float64)) {
    return fail_at(at, Code::invalid_field_value, "dtype must be 0 to 7, found {}", dtype);
  }
  raster.coding.dtype = static_cast<DType>(dtype);
  raster.endian = (packed & kBigEndianBit) != 0 ? std::endian::big : std::endian::little;
  return {};
}

Status read_dimensions(ByteReader& in, RasterInfo& raster) {
  const auto at = in.offset();
  raster.height = in.u32le();
  raster.width = in.u32le();
  raster.bands = in.u8();
  if (raster.total_bytes() != 0 && raster.total_bytes() != kTooLarge) return {};
  return fail_at(at, Code::invalid_field_value, "no tile can have {} rows, {} columns and {} bands",
                 raster.height, raster.width, raster.bands);
}

Status read_nodata(ByteReader& in, RasterInfo& raster) {
  const bool has_nodata = TRY(read_enum(in, "no_data_kind", Code::invalid_field_value, 1)) == 1;
  // Read in the samples' byte order, the slot has the nodata value in its low bits and padding
  // above.
  const auto slot = in.number<std::uint64_t>(raster.endian);
  const std::size_t used_bits = has_nodata ? 8 * size_of(raster.coding.dtype) : 0;
  if (std::cmp_greater(std::bit_width(slot), used_bits)) {
    return fail_at(
        kNodataOffset, Code::invalid_field_value, "{} must be zero",
        has_nodata ? "the padding of no_data_value" : "with no_data_kind 0, no_data_value");
  }
  if (has_nodata) {
    raster.coding.nodata = visit_dtype(raster.coding.dtype, [&]<class T>(T) {
      return static_cast<double>(ByteReader(ByteWriter().u64le(slot).written()).number<T>());
    });
  }
  return {};
}

Status read_fields(ByteReader& in, Header& header) {
  header.raster.tile = TRY(read_tile_id(in));
  TRY(read_dtype(in, header.raster));
  header.compression =
      static_cast<Compression>(TRY(read_enum(in, "compression", Code::unsupported_compression, 1)));
  TRY(read_dimensions(in, header.raster));
  return read_nodata(in, header.raster);
}

Status check_lengths(const Header& header, std::uint64_t raw_length, std::uint64_t available) {
  const std::uint64_t due = header.raster.total_bytes();
  const std::uint64_t stored = header.stored_length;
  const auto wrong = [](std::uint64_t at, const std::string& message) {
    return fail_at(at, Code::invalid_payload_length, "{}", message);
  };
  if (stored > available) {
    return wrong(kHeaderSize + available,
                 fmt::format("the payload should be {} bytes, but only {} follow the header",
                             stored, available));
  }
  if (raw_length != due) {
    return wrong(kLengthsOffset, fmt::format("the dimensions need {} bytes, but the header says {}",
                                             due, raw_length));
  }
  if (header.compression == Compression::none && stored != due) {
    return wrong(
        kLengthsOffset,
        fmt::format("the uncompressed payload should be {} bytes, but {} are stored", due, stored));
  }
  if (due > saturating_product(stored, kMostDeflateExpansion)) {
    return wrong(
        kLengthsOffset,
        fmt::format("{} deflated bytes cannot hold the {} that the header claims", stored, due));
  }
  return {};
}

}  // namespace

Result<Header> read_header(const Input& input) {
  const Source& source = input.source;
  if (source.size() < kHeaderSize) {
    return fail_at(source.size(), Code::invalid_header_length,
                   "the header takes {} bytes, but the file has {}", kHeaderSize, source.size());
  }
  TRY(check_signature(source, kMagic, "MTI1"));
  ByteReader in(source.head());
  ByteReader lengths = in;
  ByteReader covered = in;
  in.bytes(kMagic.size());
  if (const auto version = in.u8(); version != kVersion) {
    return fail_at(kMagic.size(), Code::unsupported_version, "expected MTI1 version 1, found {}",
                   version);
  }
  Header header;
  Status fields = read_fields(in, header);

  lengths.bytes(kLengthsOffset);
  const auto raw_length = lengths.u64le();
  header.stored_length = lengths.u64le();
  header.payload_crc = lengths.u32le();
  header.header_crc = lengths.u32le();
  if (const auto crc = kernels::crc32(covered.bytes(kHeaderCrcOffset)); crc != header.header_crc) {
    if (!fields) input.findings.add_error(fields.error());
    return fail_at(kHeaderCrcOffset, Code::header_checksum_mismatch,
                   "the header stores CRC {:08x}, its bytes give {:08x}", header.header_crc, crc);
  }
  TRY(std::move(fields));
  TRY(check_lengths(header, raw_length, source.size() - kHeaderSize));

  if (const auto nodata = header.raster.coding.nodata; nodata && !std::isfinite(*nodata)) {
    input.findings.warn(fail_at(kNodataOffset, Code::inconsistent_field,
                                "the nodata value is {}, which the reference reader rejects",
                                *nodata));
  }
  note_trailing_bytes(input, kHeaderSize + header.stored_length);
  return header;
}

ByteWriter encode_header(const Header& header) {
  const RasterInfo& raster = header.raster;
  const TileId tile = raster.tile.value_or(kUnknownTile);
  const bool big = raster.endian == std::endian::big;
  ByteWriter out;
  out.text(kMagic).u8(kVersion).u64le(tile.id).u8(static_cast<int>(tile.kind));
  out.u8(static_cast<int>(raster.coding.dtype) | (big ? kBigEndianBit : 0));
  out.u8(static_cast<int>(header.compression));
  out.u32le(raster.height).u32le(raster.width).u8(raster.bands);
  out.u8(raster.coding.nodata ? 1 : 0);
  visit_dtype(raster.coding.dtype, [&]<class T>(T) {
    const std::size_t padding = kNodataSlot - sizeof(T);
    out.zeros(big ? padding : 0);
    out.number(static_cast<T>(raster.coding.nodata.value_or(0)), raster.endian);
    out.zeros(big ? 0 : padding);
  });
  out.u64le(raster.total_bytes()).u64le(header.stored_length).u32le(header.payload_crc);
  out.u32le(kernels::crc32(out.written()));
  return out;
}

}  // namespace talus::mti
