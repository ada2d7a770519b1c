#include "formats/exr/writer.h"

#include "codecs/deflate.h"
#include "core/byte_writer.h"
#include "formats/exr/layout.h"

namespace talus::exr {
namespace {

constexpr std::string_view kColours = "BGR";  // in the order of the alphabet, as the format asks
constexpr std::size_t kChunkHeaderBytes = 8;

ByteWriter header_for(const RasterInfo& info, Method method) {
  ByteWriter out;
  out.text(kSignature).u32le(2);
  const auto attribute = [&](std::string_view name, std::string_view type,
                             const ByteWriter& value) {
    out.text(name).zeros(1).text(type).zeros(1).u32le(value.size()).text(as_text(value.written()));
  };
  ByteWriter channels;
  for (const char colour : kColours) {
    channels.text({&colour, 1}).zeros(1).u32le(static_cast<unsigned>(SampleType::float32));
    channels.zeros(4).u32le(1).u32le(1);
  }
  attribute("channels", "chlist", channels.zeros(1));
  attribute("compression", "compression", ByteWriter().number(static_cast<std::uint8_t>(method)));
  for (const std::string_view window : {"dataWindow", "displayWindow"})
    attribute(window, "box2i", ByteWriter().zeros(8).u32le(info.width - 1).u32le(info.height - 1));
  attribute("lineOrder", "lineOrder", ByteWriter().zeros(1));
  attribute("pixelAspectRatio", "float", ByteWriter().number(1.0F));
  attribute("screenWindowCenter", "v2f", ByteWriter().zeros(8));
  attribute("screenWindowWidth", "float", ByteWriter().number(1.0F));
  out.zeros(1);
  return out;
}

/// ZIP takes the even bytes and then the odd ones, each as its step from the one before.
Buffer predicted(MutableBytes samples) {
  Buffer room(samples.size());
  const auto in = as_span_of<std::uint8_t>(samples);
  const auto out = as_span_of<std::uint8_t>(room.bytes());
  const std::size_t half = in.size() / 2;
  out[0] = in[0];
  const auto step = [&](std::size_t to, std::size_t from) {
    return static_cast<std::uint8_t>(in[to] - in[from] + 128);
  };
  out[half] = step(1, in.size() - 2);
  for (std::size_t i = 1; i < half; ++i) {
    out[i] = step(2 * i, 2 * i - 2);
    out[half + i] = step(2 * i + 1, 2 * i - 1);
  }
  return room;
}

Buffer chunk_of(RowRange range, const Rows& heights, std::optional<int> level) {
  const std::size_t row_bytes = heights[0].size();
  const Buffer samples(kColours.size() * row_bytes * range.count);
  for (std::uint32_t row = 0; row < kColours.size() * range.count; ++row)
    copy_bytes(heights[row / kColours.size()], samples.bytes().subspan(row * row_bytes));
  Buffer room;
  Bytes content = level ? deflate(Framing::zlib, *level, predicted(samples.bytes()).bytes(), room)
                        : samples.bytes();
  if (content.size() >= samples.size()) content = samples.bytes();
  Buffer chunk(kChunkHeaderBytes + content.size());
  copy_bytes(ByteWriter().u32le(range.first).u32le(content.size()).written(), chunk.bytes());
  copy_bytes(content, chunk.bytes().subspan(kChunkHeaderBytes));
  return chunk;
}

Status write(std::optional<int> level, const RowBlocks& blocks, Sink& sink) {
  const RasterInfo& info = blocks.info();
  ByteWriter header = header_for(info, level ? Method::zip : Method::none);
  const std::uint64_t table = header.size();
  TRY(sink.append(header.zeros(8 * divide_up(info.height, blocks.block_rows())).written()));
  Places places;
  TRY(blocks.run(
      [&](RowRange range, Piece& piece) {
        return piece.take(chunk_of(range, Rows(piece.bytes, info.row_bytes()), level));
      },
      [&](RowRange, const Piece& piece) { return places.append(piece, sink); }));
  return sink.overwrite(table, std::as_bytes(std::span(places.offsets)));
}

}  // namespace

Result<RasterEncoder> raster_encoder(const RasterRequest& request) {
  const auto level =
      request.compresses() ? std::optional(request.options.level.value_or(1)) : std::nullopt;
  return RasterEncoder{
      .extension = ".exr",
      .max_side = 1U << 23,  // so that a chunk's length fits its field
      .compresses = true,
      .block_rows = Part{.method = level ? Method::zip : Method::none}.rows_in_chunk(),
      .memory = [](const RowBlocks& blocks) { return blocks.memory(4 * kColours.size()); },
      .write = std::bind_front(write, level)};
}

}  // namespace talus::exr
