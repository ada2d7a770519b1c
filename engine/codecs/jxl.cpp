// Each block is a bare JPEG XL codestream, as GDAL has it. The format has no checksum, and old
// libraries have faults with floats, so every block that is written is decoded again.

#include "codecs/codec.h"

#ifdef TALUS_JXL_LIBRARY
#include <jxl/decode.h>
#include <jxl/encode.h>

#include "core/late_library.h"
#include "core/text.h"

namespace talus {
namespace {

#define TALUS_JXL_FUNCTIONS(X)        \
  X(JxlColorEncodingSetToSRGB)        \
  X(JxlDecoderCloseInput)             \
  X(JxlDecoderCreate)                 \
  X(JxlDecoderDestroy)                \
  X(JxlDecoderGetBasicInfo)           \
  X(JxlDecoderProcessInput)           \
  X(JxlDecoderSetExtraChannelBuffer)  \
  X(JxlDecoderSetImageOutBuffer)      \
  X(JxlDecoderSetInput)               \
  X(JxlDecoderSubscribeEvents)        \
  X(JxlEncoderAddImageFrame)          \
  X(JxlEncoderCloseInput)             \
  X(JxlEncoderCreate)                 \
  X(JxlEncoderDestroy)                \
  X(JxlEncoderFrameSettingsCreate)    \
  X(JxlEncoderFrameSettingsSetOption) \
  X(JxlEncoderInitBasicInfo)          \
  X(JxlEncoderProcessOutput)          \
  X(JxlEncoderSetBasicInfo)           \
  X(JxlEncoderSetColorEncoding)       \
  X(JxlEncoderSetFrameLossless)       \
  X(JxlEncoderVersion)

struct Jxl {
  TALUS_JXL_FUNCTIONS(TALUS_DECLARE_FUNCTION)
};

const Result<Jxl>& load_jxl() {
  static const Result<Jxl> jxl =
      TALUS_LOAD(Jxl, TALUS_JXL_FUNCTIONS, TALUS_JXL_LIBRARY, "JPEG XL needs libjxl");
  return jxl;
}

JxlPixelFormat pixel_format(DType dtype, std::uint32_t channels) {
  return {channels,
          dtype == DType::uint8    ? JXL_TYPE_UINT8
          : dtype == DType::uint16 ? JXL_TYPE_UINT16
                                   : JXL_TYPE_FLOAT,
          JXL_NATIVE_ENDIAN, 0};
}

/// Empty if the library refuses.
Buffer codestream_of(const Jxl& jxl, const CodecBlock& block, int effort) {
  const std::unique_ptr<JxlEncoder, decltype(jxl.JxlEncoderDestroy)> owner(
      jxl.JxlEncoderCreate(nullptr), jxl.JxlEncoderDestroy);
  JxlEncoder* encoder = owner.get();
  if (encoder == nullptr) throw std::bad_alloc();
  const DType dtype = block.coding.dtype;
  JxlBasicInfo info;
  jxl.JxlEncoderInitBasicInfo(&info);
  info.xsize = block.size.width;
  info.ysize = block.size.height;
  info.bits_per_sample = static_cast<std::uint32_t>(8 * size_of(dtype));
  info.exponent_bits_per_sample = is_float(dtype) ? 8 : 0;
  info.num_color_channels = 1;
  info.uses_original_profile = JXL_TRUE;
  JxlColorEncoding grey{};
  jxl.JxlColorEncodingSetToSRGB(&grey, JXL_TRUE);
  const JxlPixelFormat format = pixel_format(dtype, 1);
  JxlEncoderFrameSettings* frame = jxl.JxlEncoderFrameSettingsCreate(encoder, nullptr);
  if (jxl.JxlEncoderSetBasicInfo(encoder, &info) != JXL_ENC_SUCCESS ||
      jxl.JxlEncoderSetColorEncoding(encoder, &grey) != JXL_ENC_SUCCESS ||
      jxl.JxlEncoderSetFrameLossless(frame, JXL_TRUE) != JXL_ENC_SUCCESS ||
      jxl.JxlEncoderFrameSettingsSetOption(frame, JXL_ENC_FRAME_SETTING_EFFORT, effort) !=
          JXL_ENC_SUCCESS ||
      jxl.JxlEncoderAddImageFrame(frame, &format, block.bytes.data(), block.bytes.size()) !=
          JXL_ENC_SUCCESS)
    return {};
  jxl.JxlEncoderCloseInput(encoder);
  Buffer stream(2 * block.bytes.size() + 4 * kKiB);
  std::uint8_t* next = as_span_of<std::uint8_t>(stream.bytes()).data();
  std::size_t room = stream.size();
  if (jxl.JxlEncoderProcessOutput(encoder, &next, &room) != JXL_ENC_SUCCESS) return {};
  stream.resize(stream.size() - room);
  return stream;
}

bool describes(const JxlBasicInfo& info, const DueLength& due) {
  const std::uint64_t sample = size_of(due.dtype);
  return info.num_color_channels + info.num_extra_channels == due.bands &&
         info.bits_per_sample == 8 * sample &&
         (info.exponent_bits_per_sample > 0) == is_float(due.dtype) &&
         info.orientation == JXL_ORIENT_IDENTITY && info.have_animation == JXL_FALSE &&
         saturating_product(info.xsize, due.bands, sample) == due.row &&
         due.allows(saturating_product(info.ysize, due.row));
}

}  // namespace

Result<std::string> version_of_jxl() {
  const Jxl jxl = TRY(Result<Jxl>(load_jxl()));
  const std::uint32_t number = jxl.JxlEncoderVersion();
  return fmt::format("{}.{}.{}", number / 1'000'000, number / 1000 % 1000, number % 1000);
}

bool decode_jxl(Bytes stream, const DueLength& due, MutableBytes out) {
  if (!load_jxl()) return false;
  const Jxl& jxl = *load_jxl();
  const std::unique_ptr<JxlDecoder, decltype(jxl.JxlDecoderDestroy)> owner(
      jxl.JxlDecoderCreate(nullptr), jxl.JxlDecoderDestroy);
  JxlDecoder* decoder = owner.get();
  if (decoder == nullptr) throw std::bad_alloc();
  jxl.JxlDecoderSubscribeEvents(decoder, JXL_DEC_BASIC_INFO | JXL_DEC_FULL_IMAGE);
  jxl.JxlDecoderSetInput(decoder, reinterpret_cast<const std::uint8_t*>(stream.data()),
                         stream.size());
  jxl.JxlDecoderCloseInput(decoder);
  JxlBasicInfo info;
  if (jxl.JxlDecoderProcessInput(decoder) != JXL_DEC_BASIC_INFO ||
      jxl.JxlDecoderGetBasicInfo(decoder, &info) != JXL_DEC_SUCCESS || !describes(info, due) ||
      jxl.JxlDecoderProcessInput(decoder) != JXL_DEC_NEED_IMAGE_OUT_BUFFER)
    return false;

  // The colours come together, and each further band by itself.
  const std::size_t pixels = std::size_t{info.xsize} * info.ysize;
  std::vector<Buffer> parts;
  for (std::uint32_t part = 0; part <= info.num_extra_channels; ++part) {
    const JxlPixelFormat format = pixel_format(due.dtype, part == 0 ? info.num_color_channels : 1);
    const MutableBytes room =
        parts.emplace_back(pixels * format.num_channels * size_of(due.dtype)).bytes();
    if ((part == 0 ? jxl.JxlDecoderSetImageOutBuffer(decoder, &format, room.data(), room.size())
                   : jxl.JxlDecoderSetExtraChannelBuffer(decoder, &format, room.data(), room.size(),
                                                         part - 1)) != JXL_DEC_SUCCESS)
      return false;
  }
  for (const JxlDecoderStatus event : {JXL_DEC_FULL_IMAGE, JXL_DEC_SUCCESS}) {
    if (jxl.JxlDecoderProcessInput(decoder) != event) return false;
  }
  const std::size_t run = parts.size() == 1 ? info.xsize : 1;
  for (std::size_t pixel = 0; pixel < pixels && !out.empty(); pixel += run) {
    for (const Buffer& part : parts) {
      const std::size_t width = part.size() / pixels;
      copy_bytes(part.bytes().subspan(pixel * width, run * width), out.first(run * width));
      out = out.subspan(run * width);
    }
  }
  return true;
}

Result<Buffer> compress_jxl(const CodecBlock& block, std::optional<int> level) {
  const Jxl jxl = TRY(Result<Jxl>(load_jxl()));
  const DType dtype = block.coding.dtype;
  if (block.bands > 1 || !jxl_holds(dtype)) {
    return fail(Code::not_representable,
                "JPEG XL is written for one band of uint8, uint16 or float32, not {} of {}; use "
                "--band, --dtype or --compression zstd",
                block.bands, name_of(dtype));
  }
  // Below effort 4, the library's contexts suit only small numbers.
  Buffer stream = codestream_of(jxl, block, level.value_or(is_float(dtype) ? 4 : 3));
  const std::uint64_t size = block.bytes.size();
  const Buffer decoded(size);
  if (decode_jxl(stream.bytes(), {size, size, size / block.size.height, dtype}, decoded.bytes()) &&
      as_text(decoded.bytes()) == as_text(block.bytes))
    return stream;
  return fail(Code::not_representable,
              "this libjxl cannot keep these samples; use --max-error or --compression zstd");
}

}  // namespace talus

#else

namespace talus {

Result<std::string> version_of_jxl() {
  return fail(Code::unsupported_compression, "Talus was built without libjxl, for JPEG XL");
}

bool decode_jxl(Bytes /*stream*/, const DueLength& /*due*/, MutableBytes /*out*/) { return false; }

Result<Buffer> compress_jxl(const CodecBlock& /*block*/, std::optional<int> /*level*/) {
  return Failure(version_of_jxl().error());
}

}  // namespace talus

#endif
