#include "formats/mti/writer.h"

#include "codecs/fast_deflate.h"
#include "formats/mti/header.h"
#include "formats/samples_writer.h"

namespace talus::mti {
namespace {

Status write_plain(const RowBlocks& blocks, Sink& sink) {
  Header header{.raster = blocks.info(), .stored_length = blocks.info().total_bytes()};
  TRY(sink.append(ByteWriter().zeros(kHeaderSize).written()));
  header.payload_crc = TRY(write_checksummed_samples(blocks, sink));
  return sink.overwrite(0, encode_header(header).written());
}

Status write_deflated(std::optional<int> level, const RowBlocks& blocks, Sink& sink) {
  const Buffer samples = TRY(blocks.load());
  Buffer room;
  const Bytes stored = deflate_samples(Framing::raw, level, samples.bytes(), room);
  const Header header{blocks.info(), Compression::deflate, stored.size(),
                      kernels::crc32(samples.bytes())};
  TRY(sink.append(encode_header(header).written()));
  return sink.append(stored);
}

}  // namespace

Result<RasterTarget> raster_target(const RasterRequest& request) {
  RasterTarget target{.extension = ".tile",
                      .dtype = request.dtype(),
                      .endian = request.endian(),
                      .nodata_support = NodataSupport::finite,
                      .max_bands = std::numeric_limits<std::uint8_t>::max(),
                      .georeferencing = Georeferencing::tile_id,
                      .compresses = request.compresses(),
                      .write = write_plain};
  if (target.compresses) {
    target.write = std::bind_front(write_deflated, request.options.level);
    target.memory = [](const RowBlocks& blocks) {
      return saturating_sum(blocks.memory(), saturating_product(blocks.info().total_bytes(), 2));
    };
  }
  return target;
}

}  // namespace talus::mti
