#include <cmath>

#include "formats/jtf/layout.h"
#include "formats/samples_writer.h"

namespace talus::jtf {
namespace {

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

Result<RasterTarget> raster_target(const RasterRequest& request) {
  const bool wide = request.options.dtype.value_or(request.source.coding.dtype) == DType::float64;
  const bool keeps = request.same_format && request.source.is_as_stored && !request.options.fill;
  return RasterTarget{.extension = ".jtf",
                      .dtype = wide ? DType::float64 : DType::float32,
                      .scaling = keeps ? Scaling::kept : Scaling::normalized,
                      .max_side = kMostSide,
                      .south_first = true,
                      .fit = fit_bounds,
                      .write = std::bind_front(write, version_for(request))};
}

}  // namespace talus::jtf
