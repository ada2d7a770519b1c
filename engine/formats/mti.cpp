// MTI1 mesh tiles: a 58-byte header, then real values of any type, perhaps deflated.

#include <cmath>

#include "codecs/deflate.h"
#include "codecs/fast_deflate.h"
#include "core/byte_reader.h"
#include "core/byte_writer.h"
#include "core/path.h"
#include "core/text.h"
#include "formats/describe.h"
#include "formats/format.h"
#include "formats/georeferencing/raster_document.h"
#include "formats/packed_raster.h"
#include "formats/registry.h"
#include "formats/signatures.h"
#include "formats/whole_raster.h"
#include "geo/tile_id.h"
#include "raster/raster_encoder.h"
#include "talus/kernels.h"

namespace talus::mti {
namespace {

constexpr std::string_view kMagic = "MTI1";
constexpr std::size_t kHeaderSize = 58;
constexpr std::size_t kPayloadCrcOffset = 50;

struct Header {
  RasterInfo raster;  ///< always with a tile id
  Compression compression = Compression::none;
  std::uint64_t stored_length = 0;
  std::uint32_t payload_crc = 0;
  std::uint32_t header_crc = 0;
};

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

/// Checks in the order of the spec. If a field is invalid and the CRC is wrong too, the first
/// goes to `input.findings` and the second is returned.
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

/// Computes the header's CRC itself.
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

Status write_plain(const RowBlocks& blocks, Sink& sink) {
  Header header{.raster = blocks.info(), .stored_length = blocks.info().total_bytes()};
  TRY(sink.append(ByteWriter().zeros(kHeaderSize).written()));
  header.payload_crc = TRY(write_checksummed_samples(blocks, sink));
  return sink.overwrite(0, encode_header(header).written());
}

bool is_deflated_in_pieces(const RasterInfo& info) { return info.total_bytes() >= kLeastInPieces; }

RowBlocks in_pieces(const RowBlocks& blocks) {
  return {blocks.raster(), blocks.ahead(),
          static_cast<std::uint32_t>(divide_up(kPieceBytes, blocks.info().row_bytes()))};
}

Status write_pieces(std::optional<int> level, const RowBlocks& blocks, Sink& sink) {
  Header header{.raster = blocks.info(), .compression = Compression::deflate};
  TRY(sink.append(ByteWriter().zeros(kHeaderSize).written()));
  TRY(blocks.run(
      [&](RowRange, Piece& piece) {
        piece.checksum = kernels::crc32(piece.bytes);
        Buffer stored;
        deflate_samples(Framing::piece, level, piece.bytes, stored);
        return piece.take(std::move(stored));
      },
      [&](RowRange rows, const Piece& piece) {
        header.payload_crc = kernels::crc32_combine(header.payload_crc, piece.checksum,
                                                    rows.count * blocks.info().row_bytes());
        return sink.append_later(piece.bytes);
      }));
  TRY(sink.append(as_bytes(kEndOfPieces)));
  header.stored_length = sink.size() - kHeaderSize;
  return sink.overwrite(0, encode_header(header).written());
}

Status write_deflated(std::optional<int> level, const RowBlocks& blocks, Sink& sink) {
  if (is_deflated_in_pieces(blocks.info())) return write_pieces(level, in_pieces(blocks), sink);
  const Buffer samples = TRY(blocks.load());
  Buffer room;
  const Bytes stored = deflate_samples(Framing::raw, level, samples.bytes(), room);
  const Header header{blocks.info(), Compression::deflate, stored.size(),
                      kernels::crc32(samples.bytes())};
  TRY(sink.append(encode_header(header).written()));
  return sink.append(stored);
}

Result<RasterEncoder> raster_encoder(const RasterRequest& request) {
  RasterEncoder encoder{.extension = ".tile",
                        .dtype = request.dtype(),
                        .endian = request.endian(),
                        .nodata_support = NodataSupport::finite,
                        .max_bands = std::numeric_limits<std::uint8_t>::max(),
                        .georeferencing = Georeferencing::tile_id,
                        .compresses = request.compresses(),
                        .write = write_plain};
  if (encoder.compresses) {
    encoder.write = std::bind_front(write_deflated, request.options.level);
    encoder.memory = [](const RowBlocks& blocks) {
      if (is_deflated_in_pieces(blocks.info())) return in_pieces(blocks).memory(2);
      return saturating_sum(blocks.memory(), saturating_product(blocks.info().total_bytes(), 2));
    };
  }
  return encoder;
}

Status check_payload_crc(const Header& header, std::uint32_t crc) {
  if (crc == header.payload_crc) return {};
  return fail_at(kPayloadCrcOffset, Code::payload_checksum_mismatch,
                 "the header stores payload CRC {:08x}, the samples give {:08x}",
                 header.payload_crc, crc);
}

Status inflate_payload(const Input& input, const Header& header, MutableBytes samples) {
  Buffer scratch;
  const Bytes stored = TRY(input.source.view(kHeaderSize, header.stored_length, scratch));
  const Inflated inflated = inflate(Framing::raw, stored, samples);
  if (inflated.outcome == Inflated::Outcome::corrupt) {
    return fail_at(kHeaderSize, Code::decompression_failed,
                   "the payload is not a valid DEFLATE stream");
  }
  if (inflated.outcome == Inflated::Outcome::too_long || inflated.produced != samples.size()) {
    return fail_at(
        kHeaderSize, Code::invalid_payload_length,
        "the payload should inflate to {} bytes, but gives {}", samples.size(),
        inflated.outcome == Inflated::Outcome::ok ? std::to_string(inflated.produced) : "more");
  }
  TRY(check_payload_crc(header, kernels::crc32(samples)));
  if (inflated.consumed < stored.size()) {
    input.findings.warn(fail_at(kHeaderSize + inflated.consumed, Code::trailing_bytes,
                                "the DEFLATE stream ends before the stored payload does"));
  }
  return {};
}

Fields describe_tile(TileId tile) {
  // As text, because most JSON readers round a number of this size.
  Fields fields{{"mesh_kind", name_of(tile.kind)}, {"tile_id", std::to_string(tile.id)}};
  if (tile.kind == MeshKind::jis_x0410) {
    fields.push_back({"mesh_code", std::to_string(tile.id)});
  } else if (const auto xyz = unpack_xyz(tile.id)) {
    fields.push_back({"tile", fmt::format("{}/{}/{}", xyz->zoom, xyz->x, xyz->y)});
  }
  if (const auto bounds = bounds_of(tile)) {
    fields.push_back({"bounds", Fields{{"west", bounds->west},
                                       {"south", bounds->south},
                                       {"east", bounds->east},
                                       {"north", bounds->north}}});
  }
  return fields;
}

class MtiDocument : public RasterDocument {
 public:
  MtiDocument(const Input& input, Header&& header)
      : RasterDocument(input, plugin_sidecars(/*shows_stored_samples=*/true)),
        header_(std::move(header)) {}

  Result<Fields> describe() final {
    Fields own = describe_tile(header_.raster.tile.value_or(kUnknownTile));
    own.insert(own.end(),
               {{"version", 1},
                {"compression", header_.compression == Compression::none ? "none" : "deflate-raw"},
                {"uncompressed_length", header_.raster.total_bytes()},
                {"stored_length", header_.stored_length},
                {"payload_checksum", hex32(header_.payload_crc)},
                {"header_checksum", hex32(header_.header_crc)}});
    return describe_with(std::move(own));
  }

 protected:
  [[nodiscard]] const Header& header() const { return header_; }

 private:
  Header header_;
};

class PlainTile final : public MtiDocument {
 public:
  PlainTile(const Input& input, Header&& read)
      : MtiDocument(input, std::move(read)),
        raster_(header().raster, input.source, kHeaderSize, RowOrder::north_first,
                Payload::Checksum::crc32) {}

 private:
  Result<StoredRaster> stored() override { return StoredRaster(raster_); }
  Status check_samples() override { return check_payload_crc(header(), TRY(raster_.finish())); }

  PackedRaster raster_;
};

class DeflatedTile final : public MtiDocument {
 public:
  DeflatedTile(const Input& input, Header&& read)
      : MtiDocument(input, std::move(read)),
        raster_(header().raster,
                std::bind_front(inflate_payload, std::cref(input), std::cref(header())),
                input.source.memory_to_view(header().stored_length)) {}

 private:
  Result<StoredRaster> stored() override { return StoredRaster(raster_); }
  Status check_samples() override {
    return raster_.verify(input().memory, "inflating the payload");
  }

  WholeRaster raster_;
};

/// Readers take the place from the id, so a tile under another's name shows the wrong ground.
void compare_with_path(const Input& input, TileId own) {
  const std::string_view path = without_extension(input.path);
  std::optional<TileId> named = parse_xyz_path(path);
  if (own.kind == MeshKind::jis_x0410 && !named) {
    const TileId cell{own.kind, parse_number<std::uint64_t>(file_name(path)).value_or(0)};
    if (cell.id != 0 && bounds_of(cell)) named = cell;
  }
  if (!named || *named == own) return;
  const auto xyz = own.kind == MeshKind::xyz ? unpack_xyz(own.id) : std::nullopt;
  input.findings.warn(
      fail(Code::inconsistent_field, "the tile's id is {}, which its path contradicts",
           xyz ? fmt::format("{}/{}/{}", xyz->zoom, xyz->x, xyz->y) : std::to_string(own.id)));
}

Opened open(const Input& input) {
  Header header = TRY(read_header(input));
  compare_with_path(input, header.raster.tile.value_or(kUnknownTile));
  if (RasterInfo& info = header.raster; info.tile && *info.tile != kUnknownTile) {
    info.cover(*info.tile);
  }
  if (header.compression == Compression::none) {
    return std::make_unique<PlainTile>(input, std::move(header));
  }
  return std::make_unique<DeflatedTile>(input, std::move(header));
}

}  // namespace

Format format() {
  return {.name = "mti",
          .description = "MTI1 mesh tile",
          .extensions = {".tile", ".mti"},
          .probe = [](const Input& input) { return starts_with_binary(input, kMagic); },
          .open = open,
          .raster_encoder = raster_encoder,
          .abilities = {.holds_every_type = true, .tile_media_type = "application/x-mti1"}};
}

}  // namespace talus::mti
