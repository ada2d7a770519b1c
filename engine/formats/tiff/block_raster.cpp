#include "formats/tiff/block_raster.h"

#include <cmath>

#include "core/byte_reader.h"
#include "core/flow.h"
#include "kernels/dtype.h"
#include "raster/odd_samples.h"
#include "talus/kernels.h"

namespace talus::tiff {
namespace {

/// IEEE 754's layout in fewer bits. Every such number is a float32 too.
float small_float(std::uint32_t bits, int exponent_bits, int fraction_bits) {
  const std::uint32_t one = 1U << fraction_bits;
  const std::uint32_t fraction = bits & (one - 1);
  const int top = (1 << exponent_bits) - 1;
  const int exponent = static_cast<int>(bits >> fraction_bits) & top;
  const float size = exponent == top
                         ? (fraction == 0 ? INFINITY : NAN)
                         : std::ldexp(static_cast<float>(exponent == 0 ? fraction : fraction + one),
                                      std::max(exponent, 1) - top / 2 - fraction_bits);
  return (bits >> (exponent_bits + fraction_bits)) != 0 ? -size : size;
}

void unpack_floats(std::uint16_t bits, ByteReader in, std::span<float> out) {
  static_assert(std::endian::native == std::endian::little);
  for (float& sample : out) {
    const std::uint32_t low = in.u16le();
    sample = bits == 16 ? small_float(low, 5, 10)
                        : small_float(low | std::uint32_t{in.u8()} << 16, 7, 16);
  }
}

/// The first sample is in the top bits of the first byte.
template <class T>
void unpack_integers(std::uint16_t bits, ByteReader in, std::span<T> out) {
  const std::uint64_t sign = std::is_signed_v<T> ? std::uint64_t{1} << (bits - 1) : 0;
  std::uint64_t held = 0;
  int held_bits = 0;
  for (T& sample : out) {
    for (; held_bits < bits; held_bits += 8) held = held << 8 | in.u8();
    held_bits -= bits;
    const std::uint64_t value = held >> held_bits & ((std::uint64_t{1} << bits) - 1);
    sample = static_cast<T>(static_cast<std::int64_t>((value ^ sign) - sign));
  }
}

/// Widens as many samples of a decoded row as `out` holds of `layout.dtype()`.
void unpack_samples(const Layout& layout, Bytes row, MutableBytes out) {
  if (layout.sample_format == SAMPLEFORMAT_IEEEFP) {
    return unpack_floats(layout.bits, ByteReader(row), as_span_of<float>(out));
  }
  visit_dtype(layout.dtype().value_or(DType::uint8), [&]<class T>(T) {
    unpack_integers(layout.bits, ByteReader(row), as_span_of<T>(out));
  });
}

/// A row of what GDAL reads where a block is left out: nodata, or else zero.
Bytes missing_row(const Layout& layout, const Coding& coding, std::size_t bytes, Buffer& room) {
  const double nodata = coding.nodata.value_or(0);
  if (layout.has_wide_integers()) {
    std::ranges::fill(as_span_of<std::uint64_t>(room.reset(bytes)),
                      wide_integer(nodata, layout.sample_format == SAMPLEFORMAT_INT));
    return room.bytes();
  }
  const std::vector<double> values(bytes / size_of(coding.dtype), nodata);
  kernels::convert(DType::float64, std::as_bytes(std::span(values)), coding.dtype,
                   room.reset(bytes));
  return room.bytes();
}

}  // namespace

Result<std::unique_ptr<BlockRaster>> BlockRaster::open(Image& image, std::optional<double> nodata) {
  const Layout& layout = image.layout();
  const auto dtype = layout.dtype();
  if (!dtype || layout.subsampled) {
    const bool is_complex = layout.sample_format > SAMPLEFORMAT_VOID;
    const std::string_view kind = is_complex                                    ? "complex"
                                  : layout.sample_format == SAMPLEFORMAT_IEEEFP ? "float"
                                  : dtype                                       ? "subsampled"
                                                                                : "integer";
    return inapplicable(Code::not_representable,
                        "the TIFF has {}-bit {} samples, which cannot be converted", layout.bits,
                        kind);
  }
  if (!image.is_decodable()) {
    return inapplicable(Code::unsupported_compression,
                        "Talus cannot decode these samples in compression {}", layout.compression);
  }
  return std::make_unique<BlockRaster>(
      RasterInfo{layout.width, layout.height, layout.bands, {.dtype = *dtype, .nodata = nodata}},
      image);
}

Rect BlockRaster::blocks_under(const Rect& samples) const {
  const Layout& layout = image_.layout();
  return {samples.left / layout.block_width, samples.top / layout.block_height,
          (samples.right - 1) / layout.block_width + 1,
          (samples.bottom - 1) / layout.block_height + 1};
}

Rect BlockRaster::samples_in(const Rect& blocks) const {
  const Layout& layout = image_.layout();
  return Rect{blocks.left * layout.block_width, blocks.top * layout.block_height,
              blocks.right * layout.block_width, blocks.bottom * layout.block_height}
      .within(info().whole().rect());
}

Status BlockRaster::place_block(std::int64_t column, std::int64_t row, std::uint32_t plane,
                                const Rect& rect, MutableBytes out) {
  const Layout& layout = image_.layout();
  Buffer room;
  const Bytes block = TRY(image_.decode(layout.block_index(column, row, plane), room));
  const Rect own = samples_in({column, row, column + 1, row + 1});
  const Rect part = own.within(rect);
  const std::uint64_t pixel = info().pixel_bytes();
  const std::uint64_t skipped = (part.left - own.left) * pixel / layout.planes();
  const std::uint64_t kept = part.width() * pixel / layout.planes();
  const Bytes missing =
      block.empty() ? missing_row(layout, info().coding, skipped + kept, room) : Bytes();
  Buffer widened;
  for (std::int64_t y = part.top; y < part.bottom; ++y) {
    Bytes in = block.empty() ? missing : block.subspan((y - own.top) * layout.block_row_bytes());
    if (layout.is_packed() && !block.empty()) {
      unpack_samples(layout, in, widened.reset(skipped + kept));
      in = widened.bytes();
    }
    const MutableBytes line = out.subspan(
        ((y - rect.top) * rect.width() + part.left - rect.left) * pixel, part.width() * pixel);
    if (layout.planes() == 1) {
      copy_bytes(in.subspan(skipped, kept), line);
    } else {
      copy_band(info().coding.dtype, in.subspan(skipped, kept), {}, line, {plane, layout.planes()});
    }
  }
  return {};
}

Status BlockRaster::decode_into(const Rect& rect, MutableBytes out) {
  const Rect blocks = blocks_under(rect);
  for (std::int64_t row = blocks.top; row < blocks.bottom; ++row) {
    for (std::uint32_t plane = 0; plane < image_.layout().planes(); ++plane) {
      for (std::int64_t column = blocks.left; column < blocks.right; ++column)
        TRY(place_block(column, row, plane, rect, out));
    }
  }
  return {};
}

Result<Rows> BlockRaster::read(const Window& window, Buffer& scratch) {
  const Layout& layout = image_.layout();
  const Rect rect = window.rect();
  const std::uint64_t pixel = info().pixel_bytes();
  const auto part_of = [&](const Rect& whole, Rows samples) {
    return samples.window(Window::of(rect.moved(-whole.left, -whole.top)), pixel);
  };

  if (image_.has_plain_rows()) return image_.read_plain(window, scratch);
  const Rect blocks = blocks_under(rect);
  if (const std::size_t index = layout.block_index(blocks.left, blocks.top);
      blocks.width() * blocks.height() * layout.planes() == 1 && !layout.is_packed() &&
      !image_.lacks_block(index)) {
    return part_of(samples_in(blocks),
                   Rows(TRY(image_.decode(index, scratch)), layout.block_row_bytes()));
  }
  TRY(decode_into(rect, scratch.reset(rect.height() * rect.width() * pixel)));
  return Rows(scratch.bytes(), rect.width() * pixel);
}

}  // namespace talus::tiff
