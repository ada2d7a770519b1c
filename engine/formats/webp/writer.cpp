#include "formats/webp/writer.h"

#include <webp/encode.h>

#include "codecs/vp8l.h"
#include "core/byte_writer.h"
#include "core/handle.h"
#include "formats/colour_target.h"

namespace talus::webp {
namespace {

constexpr int kHighestLevel = 9;
constexpr std::uint64_t kEncoderGrowth = 12;

struct Output {
  Sink& sink;
  Status status;
};

int append(const std::uint8_t* data, std::size_t size, const WebPPicture* picture) {
  auto& output = *static_cast<Output*>(picture->custom_ptr);
  output.status = output.sink.append(std::as_bytes(std::span(data, size)));
  return output.status ? 1 : 0;
}

Status write_by_talus(const RowBlocks& blocks, Sink& sink) {
  const Buffer samples = TRY(blocks.load());
  Buffer room;
  const Bytes stream =
      encode_vp8l(as_span_of<std::uint32_t>(samples.bytes()), blocks.info().width, room);
  const std::size_t padding = stream.size() % 2;
  TRY(sink.append(ByteWriter()
                      .text("RIFF")
                      .u32le(12 + stream.size() + padding)
                      .text("WEBPVP8L")
                      .u32le(stream.size())
                      .written()));
  TRY(sink.append(stream));
  return sink.append(ByteWriter().zeros(padding).written());
}

Status write_by_libwebp(int level, const RowBlocks& blocks, Sink& sink) {
  constexpr std::uint32_t kOpaque = 0xFF000000;
  const Buffer samples = TRY(blocks.load());
  const auto colours = as_span_of<std::uint32_t>(samples.bytes());
  for (std::uint32_t& colour : colours) colour |= kOpaque;

  WebPConfig config;
  WebPPicture picture;
  if (WebPConfigInit(&config) == 0 || WebPPictureInit(&picture) == 0 ||
      WebPConfigLosslessPreset(&config, level) == 0) {
    return fail(Code::io_error, "this libwebp is not the one that Talus was built for");
  }
  const Handle<WebPPicture, WebPPictureFree> owner(&picture);
  Output output{sink};
  picture.use_argb = 1;
  picture.width = picture.argb_stride = static_cast<int>(blocks.info().width);
  picture.height = static_cast<int>(blocks.info().height);
  picture.argb = colours.data();
  picture.writer = append;
  picture.custom_ptr = &output;
  if (WebPEncode(&config, &picture) != 0 || !output.status) return output.status;
  return fail(Code::limit_exceeded, "libwebp cannot encode the picture (its error {})",
              static_cast<int>(picture.error_code));
}

}  // namespace

Result<RasterTarget> raster_target(const RasterRequest& request) {
  const WriteOptions& options = request.options;
  if (!request.compresses()) return bad_usage("webp is always compressed");
  RasterTarget target{.extension = ".webp",
                      .endian = std::endian::native,
                      .max_side = WEBP_MAX_DIMENSION,
                      .compresses = true,
                      .memory =
                          [growth = options.level ? kEncoderGrowth : 3](const RowBlocks& blocks) {
                            return saturating_sum(blocks.memory(),
                                                  blocks.info().total_bytes() * growth);
                          },
                      .write = write_by_talus};
  if (options.level)
    target.write = std::bind_front(write_by_libwebp, std::min(*options.level, kHighestLevel));
  return in_colours(
      std::move(target), request,
      options.encoding == PngEncoding::grey ? PngEncoding::terrain_rgb : options.encoding);
}

}  // namespace talus::webp
