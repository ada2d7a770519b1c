// JTF, the Janumachine Terrain Format: float samples between two bounds, in chunks with CRCs.

#include <cmath>

#include "core/byte_reader.h"
#include "core/byte_writer.h"
#include "core/text.h"
#include "formats/describe.h"
#include "formats/format.h"
#include "formats/georeferencing/raster_document.h"
#include "formats/packed_raster.h"
#include "formats/signatures.h"
#include "talus/kernels.h"

namespace talus::jtf {
namespace {

constexpr std::string_view kSignature = "\x8AJTF\r\n\x1B\n";
constexpr std::uint32_t kHeadLength = 32;
constexpr std::uint32_t kMostSide = 4097;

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

Result<FittedCoding> fit_bounds(Range range) {
  const Range bounds{std::floor(range.min), std::ceil(range.max)};
  if (!holds(DType::int32, bounds.min) || !holds(DType::int32, bounds.max)) {
    return fail(Code::not_representable,
                "JTF's bounds are 32-bit integers, and the values run from {} to {}; use "
                "--normalize MIN:MAX with --clamp",
                range.min, range.max);
  }
  return FittedCoding{bounds.max - bounds.min, bounds.min, {0, 1}};
}

void put_chunk(ByteWriter& out, FileCrc& file_crc, std::string_view type, Bytes data) {
  const auto crc = kernels::crc32(data, kernels::crc32(as_bytes(type)));
  out.u32le(data.size()).text(type).bytes(data).u32le(crc);
  file_crc.add_chunk(static_cast<std::uint32_t>(data.size()), crc);
}

Status write(Version version, const RowBlocks& blocks, Sink& sink) {
  const RasterInfo& info = blocks.info();
  ByteWriter head;
  head.u8(version.major).u8(version.minor).u8(version.patch);
  head.u16le(info.width).u16le(info.height).u8(8 * size_of(info.coding.dtype)).zeros(8);
  head.number(static_cast<std::int32_t>(info.coding.offset));
  head.number(static_cast<std::int32_t>(info.coding.offset + info.coding.scale)).zeros(8);

  FileCrc file_crc(version);
  const auto length = static_cast<std::uint32_t>(info.total_bytes());
  ByteWriter out;
  put_chunk(out.text(kSignature), file_crc, "HEAD", head.written());
  TRY(sink.append(out.u32le(length).text("HMAP").written()));
  const auto crc = TRY(write_checksummed_samples(blocks, sink, kernels::crc32(as_bytes("HMAP"))));
  file_crc.add_chunk(length, crc);

  out.clear();
  put_chunk(out.u32le(crc), file_crc, "FEND", {});
  return sink.append(out.u32le(file_crc.value()).written());
}

Version version_for(const RasterRequest& request) {
  const std::string& dialect = request.options.dialect;
  const auto* own = std::any_cast<Version>(&request.source.native);
  if (own != nullptr && (dialect.empty() || dialect == own->dialect())) return *own;
  return dialect == "1.1" ? Version{1, 1, 0} : Version{1, 0, 0};
}

}  // namespace

Result<RasterEncoder> raster_encoder(const RasterRequest& request) {
  const bool wide = request.options.dtype.value_or(request.source.coding.dtype) == DType::float64;
  const bool keeps = request.same_format && request.source.is_as_stored && !request.options.fill;
  return RasterEncoder{.extension = ".jtf",
                       .dtype = wide ? DType::float64 : DType::float32,
                       .scaling = keeps ? Scaling::kept : Scaling::normalized,
                       .max_side = kMostSide,
                       .south_first = true,
                       .fit = fit_bounds,
                       .write = std::bind_front(write, version_for(request))};
}

namespace {

struct Head {
  Version version;
  std::uint16_t width = 0;
  std::uint16_t height = 0;
  std::uint8_t depth = 0;
  std::int32_t lower = 0;
  std::int32_t upper = 0;
  std::uint32_t crc = 0;

  [[nodiscard]] RasterInfo raster_info() const {
    return {.width = width,
            .height = height,
            .coding = {.dtype = depth == 64 ? DType::float64 : DType::float32,
                       .scale = static_cast<double>(upper) - lower,
                       .offset = static_cast<double>(lower)},
            .native = version};
  }
};

struct StoredCrc {
  std::uint64_t offset = 0;
  std::uint32_t value = 0;

  [[nodiscard]] Status expect(std::uint32_t actual, Code code, std::string_view owner) const {
    if (actual == value) return {};
    return fail_at(offset, code, "{} stores CRC {:08x}, its bytes give {:08x}", owner, value,
                   actual);
  }
};

/// Where the samples are, and the checksums that have to wait for them.
struct Body {
  std::uint64_t samples_offset = 0;
  StoredCrc samples_crc;
  StoredCrc file_crc;
  std::uint32_t derived_file_crc = 0;
};

Result<StoredCrc> read_crc(StreamReader& stream) {
  ByteReader in = TRY(stream.take(4, "a CRC"));
  return StoredCrc{in.offset(), in.u32le()};
}

Result<std::uint16_t> read_side(ByteReader& in, std::string_view name) {
  const auto at = in.offset();
  const auto side = in.u16le();
  if (side >= 1 && side <= kMostSide) return side;
  return fail_at(at, Code::invalid_field_value, "the {} must be 1 to {}, found {}", name, kMostSide,
                 side);
}

Status read_reserved(ByteReader& in) {
  const auto at = in.offset();
  if (in.u64le() == 0) return {};
  return fail_at(at, Code::invalid_field_value, "the reserved bytes in HEAD are not zero");
}

Result<Head> parse_head(ByteReader in) {
  Head head;
  const auto version_at = in.offset();
  head.version = {in.u8(), in.u8(), in.u8()};
  if (head.version.major != 1) {
    return fail_at(version_at, Code::unsupported_version, "expected JTF version 1, found {}",
                   head.version.major);
  }
  head.width = TRY(read_side(in, "width"));
  head.height = TRY(read_side(in, "height"));
  const auto depth_at = in.offset();
  head.depth = in.u8();
  if (head.depth != 32 && head.depth != 64) {
    return fail_at(depth_at, Code::invalid_field_value, "the bit depth must be 32 or 64, found {}",
                   head.depth);
  }
  TRY(read_reserved(in));
  head.lower = in.i32le();
  head.upper = in.i32le();
  TRY(read_reserved(in));
  return head;
}

Result<Head> read_head(StreamReader& stream) {
  const auto at = stream.offset();
  ByteReader in = TRY(stream.take(8 + kHeadLength + 4, "the HEAD chunk"));
  if (const auto length = in.u32le(); length != kHeadLength) {
    return fail_at(at, Code::invalid_header_length, "HEAD must hold {} bytes, found {}",
                   kHeadLength, length);
  }
  ByteReader covered = in;
  const auto crc = kernels::crc32(in.bytes(4 + kHeadLength));
  const StoredCrc stored{in.offset(), in.u32le()};
  TRY(stored.expect(crc, Code::header_checksum_mismatch, "HEAD chunk"));
  if (const auto type = covered.text(4); type != "HEAD") {
    return fail_at(at, Code::missing_required_field, R"(the first chunk must be HEAD, found "{}")",
                   printable(type));
  }
  Head head = TRY(parse_head(covered));
  head.crc = crc;
  return head;
}

/// Checks a chunk whose data nobody needs, and returns its CRC.
Result<std::uint32_t> pass_chunk(StreamReader& stream, std::string_view type,
                                 std::uint32_t length) {
  const std::string name = printable(type) + " chunk";
  auto crc = kernels::crc32(as_bytes(type));
  TRY(stream.scan(length, "the " + name, [&](Bytes piece) {
    crc = kernels::crc32(piece, crc);
    return Status();
  }));
  TRY(TRY(read_crc(stream)).expect(crc, Code::payload_checksum_mismatch, name));
  return crc;
}

Result<Body> read_body(const Input& input, StreamReader& stream, const Head& head) {
  Body body;
  FileCrc file_crc(head.version);
  file_crc.add_chunk(kHeadLength, head.crc);
  bool met_unknown_chunk = false;
  for (std::string type; type != "FEND";) {
    const auto at = stream.offset();
    ByteReader in = TRY(stream.take(8, "the next chunk"));
    const auto length = in.u32le();
    type = in.text(4);
    if (type == "HEAD" || (type == "HMAP" && body.samples_offset != 0)) {
      return fail_at(at, Code::invalid_field_value, "there is a second {} chunk", type);
    }
    const std::uint64_t due = type == "HMAP"   ? head.raster_info().total_bytes()
                              : type == "FEND" ? 0
                                               : length;
    if (length != due) {
      return fail_at(at, Code::invalid_payload_length, "{} should hold {} bytes, but says {}", type,
                     due, length);
    }
    if (type == "HMAP") {
      body.samples_offset = stream.offset();
      TRY(input.source.require(body.samples_offset, length, "the HMAP chunk"));
      stream.seek(body.samples_offset + length);
      body.samples_crc = TRY(read_crc(stream));
      file_crc.add_chunk(length, body.samples_crc.value);
      continue;
    }
    file_crc.add_chunk(length, TRY(pass_chunk(stream, type, length)));
    if (type != "FEND" && !std::exchange(met_unknown_chunk, true)) {
      input.findings.warn(fail_at(
          at, Code::inconsistent_field,
          R"(the chunk "{}" is not part of JTF 1, and conversions leave it out)", printable(type)));
    }
  }
  if (body.samples_offset == 0) {
    return fail_at(stream.offset(), Code::missing_required_field, "there is no HMAP chunk");
  }
  body.file_crc = TRY(read_crc(stream));
  body.derived_file_crc = file_crc.value();
  note_trailing_bytes(input, stream.offset());
  return body;
}

class JtfDocument final : public RasterDocument {
 public:
  JtfDocument(const Input& input, const Head& head, const Body& body)
      : RasterDocument(input, plugin_sidecars(/*shows_stored_samples=*/false)),
        head_(head),
        body_(body),
        raster_(head.raster_info(), input.source, body.samples_offset, RowOrder::south_first,
                Payload::Checksum::crc32) {}

  Result<Fields> describe() override {
    const auto [major, minor, patch] = head_.version;
    return describe_with({{"version", fmt::format("{}.{}.{}", major, minor, patch)},
                          {"bit_depth", head_.depth},
                          {"bounds_lower", head_.lower},
                          {"bounds_upper", head_.upper},
                          {"header_checksum", hex32(head_.crc)},
                          {"payload_checksum", hex32(body_.samples_crc.value)},
                          {"file_checksum", hex32(body_.file_crc.value)}});
  }

  [[nodiscard]] std::string_view dialect() const override { return head_.version.dialect(); }

 private:
  Result<StoredRaster> stored() override { return StoredRaster(raster_); }

  Status check_samples() override {
    const auto crc = kernels::crc32_combine(kernels::crc32(as_bytes("HMAP")), TRY(raster_.finish()),
                                            raster_.info().total_bytes());
    TRY(body_.samples_crc.expect(crc, Code::payload_checksum_mismatch, "HMAP chunk"));
    return body_.file_crc.expect(body_.derived_file_crc, Code::file_checksum_mismatch, "the file");
  }

  Head head_;
  Body body_;
  PackedRaster raster_;
};

Opened open(const Input& input) {
  TRY(check_signature(input.source, kSignature, "JTF"));
  StreamReader stream(input.source, kSignature.size());
  const Head head = TRY(read_head(stream));
  const Body body = TRY(read_body(input, stream, head));
  return std::make_unique<JtfDocument>(input, head, body);
}

}  // namespace

Format format() {
  return {.name = "jtf",
          .description = "Janumachine Terrain Format",
          .extensions = {".jtf"},
          .dialects = {"1.0", "1.1"},
          .probe = [](const Input& input) { return starts_with(input, "\x8AJTF"); },
          .open = open,
          .raster_encoder = raster_encoder,
          .abilities = {.assumes_square_metres = true}};
}

}  // namespace talus::jtf
