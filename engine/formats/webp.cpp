// WebP pictures. Lossless ones may hold heights as colours.

#include <webp/decode.h>
#include <webp/encode.h>

#include "codecs/vp8l.h"
#include "core/byte_reader.h"
#include "core/byte_writer.h"
#include "core/handle.h"
#include "core/text.h"
#include "formats/georeferencing/raster_document.h"
#include "formats/signatures.h"
#include "formats/whole_raster.h"
#include "raster/colours.h"
#include "raster/raster_encoder.h"

namespace talus::webp {
namespace {

bool is_webp(const Input& input) {
  const std::string_view head = as_text(input.source.head());
  return head.starts_with("RIFF") && head.size() >= 12 && head.substr(8, 4) == "WEBP";
}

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

Result<RasterEncoder> raster_encoder(const RasterRequest& request) {
  const WriteOptions& options = request.options;
  if (!request.compresses()) return bad_usage("webp is always compressed");
  RasterEncoder encoder{.extension = ".webp",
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
    encoder.write = std::bind_front(write_by_libwebp, std::min(*options.level, kHighestLevel));
  return in_colours(
      std::move(encoder), request,
      options.encoding == PngEncoding::grey ? PngEncoding::terrain_rgb : options.encoding);
}

const std::uint8_t* octets(Bytes bytes) {
  return reinterpret_cast<const std::uint8_t*>(bytes.data());
}

struct Structure {
  std::uint64_t end = 0;
  bool is_lossy = false;
  bool has_picture = false;
};

Result<Structure> walk_chunks(const Source& source) {
  StreamReader stream(source, 4);
  Structure structure{8 + std::uint64_t{TRY(stream.take(8, "the RIFF header")).u32le()}};
  TRY(source.require(0, structure.end, "the picture"));
  while (stream.offset() < structure.end) {
    const auto at = stream.offset();
    ByteReader in = TRY(stream.take(8, "the next chunk"));
    const std::string name(in.text(4));
    const std::uint64_t length = in.u32le();
    if (stream.offset() + length > structure.end) {
      return fail_at(at, Code::invalid_payload_length,
                     R"(the chunk "{}" runs past the end of the picture)", printable(name));
    }
    if (std::ranges::any_of(name, [](signed char c) { return c < ' '; })) {
      return fail_at(at, Code::invalid_field_value, R"(expected a chunk, found "{}")",
                     printable(name));
    }
    structure.is_lossy = structure.is_lossy || name == "VP8 ";
    structure.has_picture =
        structure.has_picture || structure.is_lossy || name == "VP8L" || name == "ANMF";
    stream.seek(stream.offset() + length + length % 2);
  }
  if (!structure.has_picture)
    return fail(Code::missing_required_field, "there is no chunk with a picture");
  return structure;
}

Status decode(const Source& source, std::uint64_t end, const RasterInfo& info, MutableBytes out) {
  Buffer room;
  const Bytes file = TRY(source.view(0, end, room));
  const auto decode_into = info.bands == 4 ? WebPDecodeRGBAInto : WebPDecodeRGBInto;
  if (decode_into(octets(file), file.size(), as_span_of<std::uint8_t>(out).data(), out.size(),
                  static_cast<int>(info.row_bytes())) != nullptr)
    return {};
  return fail(Code::decompression_failed, "the picture cannot be decoded");
}

class WebpDocument final : public RasterDocument {
 public:
  WebpDocument(const Input& input, const Structure& structure, const RasterInfo& info,
               bool is_animated)
      : RasterDocument(input, {.aux_wins_geotransform = true}),
        structure_(structure),
        is_animated_(is_animated),
        // The decoder keeps four bytes a pixel of its own.
        raster_(info, std::bind_front(decode, std::cref(input.source), structure.end, info),
                input.source.memory_to_view(structure.end) +
                    std::uint64_t{4} * info.width * info.height) {}

  Result<Fields> describe() override {
    if (is_animated_)
      return Fields{
          {"width", raster_.info().width}, {"height", raster_.info().height}, {"animated", true}};
    return describe_with({{"lossless", !structure_.is_lossy}});
  }

 private:
  Result<StoredRaster> stored() override {
    if (is_animated_) return inapplicable(Code::not_representable, "this is an animation");
    if (structure_.is_lossy && input().options.input_encoding != PngEncoding::grey) {
      return fail(
          Code::not_representable,
          "this WebP is lossy, so its colours are no longer the heights that they stood for");
    }
    return StoredRaster(raster_);
  }

  Status check_samples() override {
    if (is_animated_) return StreamReader(input().source).skip(structure_.end, "the frames");
    return raster_.verify(input().memory, "decoding the picture");
  }

  Structure structure_;
  bool is_animated_;
  WholeRaster raster_;
};

Opened open(const Input& input) {
  TRY(check_signature(input.source, "RIFF", "WebP"));
  TRY(input.source.require(0, 12, "the RIFF header"));
  if (!is_webp(input)) return fail_at(8, Code::invalid_magic, "this RIFF file is no WebP");
  const Structure structure = TRY(walk_chunks(input.source));
  note_trailing_bytes(input, structure.end + structure.end % 2);
  WebPBitstreamFeatures features;
  if (const Bytes head = input.source.head();
      WebPGetFeatures(octets(head), head.size(), &features) != VP8_STATUS_OK) {
    return fail_at(12, Code::invalid_field_value, "the header of the picture is damaged");
  }
  const RasterInfo info{.width = static_cast<std::uint32_t>(features.width),
                        .height = static_cast<std::uint32_t>(features.height),
                        .bands = features.has_alpha != 0 ? 4U : 3U,
                        .coding = {.dtype = DType::uint8},
                        .is_picture = true,
                        .mask = features.has_alpha != 0 ? Mask::alpha : Mask::none};
  return std::make_unique<WebpDocument>(input, structure, info, features.has_animation != 0);
}

}  // namespace

Format format() {
  return {.name = "webp",
          .description = "WebP picture, or heights as lossless colours",
          .extensions = {".webp"},
          .probe = is_webp,
          .open = open,
          .raster_encoder = raster_encoder,
          .abilities = {.encodes_heights_as_colours = true,
                        .has_only_colours = true,
                        .tile_media_type = "image/webp"}};
}

}  // namespace talus::webp
