#include "formats/png/pixels.h"

#include "core/byte_reader.h"

namespace talus::png {
namespace {

constexpr std::uint8_t kOpaque = 255;

struct Pixel {
  std::array<std::uint32_t, 4> samples{};
  bool transparent = false;
  std::uint8_t alpha_in_palette = kOpaque;
};

/// Takes a packed row apart.
class PixelReader {
 public:
  PixelReader(const Chunks& chunks, Bytes row) : chunks_(chunks), in_(row) {
    ByteReader key(as_bytes(chunks.transparency));
    if (chunks.header.colour == Colour::rgb && !key.at_end()) {
      colour_key_ = {key.u16be(), key.u16be(), key.u16be(), 0};
    }
    if (chunks.header.colour == Colour::grey && !key.at_end()) colour_key_ = {key.u16be(), 0, 0, 0};
  }

  Pixel next() {
    Pixel pixel;
    for (std::uint32_t c = 0; c < chunks_.header.channels(); ++c) pixel.samples[c] = sample();
    if (chunks_.header.colour == Colour::palette) return look_up(pixel.samples[0]);
    pixel.transparent = pixel.samples == colour_key_;
    return pixel;
  }

 private:
  std::uint32_t sample() {
    const std::uint32_t depth = chunks_.header.depth;
    if (depth == 16) return in_.number<std::uint16_t>(std::endian::native);
    if (bits_left_ == 0) {
      byte_ = in_.u8();
      bits_left_ = 8;
    }
    bits_left_ -= depth;
    return (byte_ >> bits_left_) & ((1U << depth) - 1);
  }

  /// An index past the palette is black, as in libpng.
  [[nodiscard]] Pixel look_up(std::size_t index) const {
    ByteReader colours(as_bytes(chunks_.palette));
    colours.bytes(3 * index);
    const std::string& alphas = chunks_.transparency;
    return {{colours.u8(), colours.u8(), colours.u8()},
            index < alphas.size() && alphas[index] == 0,
            index < alphas.size() ? static_cast<std::uint8_t>(alphas[index]) : kOpaque};
  }

  const Chunks& chunks_;
  ByteReader in_;
  std::optional<std::array<std::uint32_t, 4>> colour_key_;
  std::uint32_t byte_ = 0;
  std::uint32_t bits_left_ = 0;
};

/// Red, green, blue and alpha, from 0 to 255.
std::array<std::uint32_t, 4> shown(const Header& header, Pixel pixel) {
  auto& samples = pixel.samples;
  if (const std::uint32_t most = (1U << header.depth) - 1;
      most != 255 && header.colour != Colour::palette) {
    for (std::uint32_t& sample : samples) sample = (sample * 255 + most / 2) / most;
  }
  if (header.colour == Colour::rgba) return samples;
  if (header.colour == Colour::grey_alpha) return {samples[0], samples[0], samples[0], samples[1]};
  if (header.colour == Colour::grey) samples.fill(samples[0]);
  return {samples[0], samples[1], samples[2], pixel.transparent ? 0U : pixel.alpha_in_palette};
}

bool is_grey(std::string_view palette) {
  for (ByteReader in(as_bytes(palette)); !in.at_end();) {
    if (const auto [red, green, blue] = in.triple<std::uint8_t>(); red != green || red != blue) {
      return false;
    }
  }
  return true;
}

Status check_has_colours(const Header& header) {
  if (header.colour == Colour::palette || (header.channels() >= 3 && header.depth == 8)) return {};
  return inapplicable(
      Code::not_representable,
      "--input-encoding needs 8-bit colour, and this PNG has {} channels of {} bits",
      header.channels(), header.depth);
}

RasterInfo info_of(const Chunks& chunks, bool wants_colours) {
  const Header& header = chunks.header;
  RasterInfo info{.width = header.width,
                  .height = header.height,
                  .bands = header.channels(),
                  .coding = {.dtype = header.depth == 16 ? DType::uint16 : DType::uint8}};
  if (header.colour == Colour::palette && (wants_colours || !is_grey(chunks.palette)))
    info.bands = 3;
  info.is_picture = info.bands > 1;
  if (header.colour == Colour::rgba || header.colour == Colour::grey_alpha) {
    info.mask = Mask::alpha;
    info.is_picture = header.colour == Colour::rgba;
  } else if (header.colour != Colour::grey && !chunks.transparency.empty()) {
    info.mask = Mask::apart;
    ++info.bands;
  } else if (chunks.transparency.size() == 2) {
    info.coding.nodata = ByteReader(as_bytes(chunks.transparency)).u16be();
  }
  return info;
}

}  // namespace

Result<std::unique_ptr<PixelRaster>> PixelRaster::open(const Input& input, const Chunks& chunks,
                                                       ImageStream& stream) {
  const bool wants_colours = input.options.input_encoding != PngEncoding::grey;
  if (wants_colours) TRY(check_has_colours(chunks.header));
  RasterInfo info = info_of(chunks, wants_colours);
  Calibration calibration;
  if (!wants_colours && !chunks.calibration.empty()) {
    const int bits = chunks.header.colour == Colour::palette ? 8 : chunks.header.depth;
    calibration = TRY(parse_calibration(chunks.calibration, (1U << bits) - 1));
    info.coding.scale = calibration.scale;
    info.coding.offset = calibration.offset;
    info.unit = calibration.unit;
  }
  if (std::vector<double>& table = calibration.table; !table.empty()) {
    const auto nodata = std::exchange(info.coding, Coding{.dtype = DType::float64}).nodata;
    if (nodata && *nodata < static_cast<double>(table.size())) {
      table[static_cast<std::size_t>(*nodata)] = NAN;
    }
  }
  return std::make_unique<PixelRaster>(std::move(info), chunks, std::move(calibration.table),
                                       stream);
}

void PixelRaster::unpack_row(Bytes packed, MutableBytes out) const {
  PixelReader in(chunks_, packed);
  for (std::size_t x = 0; x < info().width; ++x) {
    auto [samples, transparent, alpha] = in.next();
    if (info().mask == Mask::apart) samples[info().bands - 1] = transparent ? 0 : 1;
    for (std::size_t band = 0; band < info().bands; ++band) {
      const std::size_t index = x * info().bands + band;
      if (!table_.empty()) {
        as_span_of<double>(out)[index] =
            band < info().value_bands() ? table_[samples[band]] : samples[band];
      } else if (info().coding.dtype == DType::uint16) {
        as_span_of<std::uint16_t>(out)[index] = static_cast<std::uint16_t>(samples[band]);
      } else {
        out[index] = static_cast<std::byte>(samples[band]);
      }
    }
  }
}

Result<Rows> PixelRaster::read(const Window& window, Buffer& scratch) {
  TRY(decoding_->work());
  const Header& header = chunks_.header;
  const RowRange rows = window.rows;
  const Window columns = window.with_rows({0, rows.count});
  const Rows packed = Rows(image_.bytes(), header.row_bytes(header.width)).slice(rows);
  const bool is_ready = header.colour != Colour::palette && header.depth >= 8 && table_.empty() &&
                        info().mask != Mask::apart;
  if (is_ready) return packed.window(columns, info().pixel_bytes());
  const std::uint64_t row_bytes = info().row_bytes();
  const MutableBytes out = scratch.reset(rows.count * row_bytes);
  for (std::uint32_t row = 0; row < rows.count; ++row) {
    unpack_row(packed[row], out.subspan(row * row_bytes, row_bytes));
  }
  return Rows(out, row_bytes).window(columns, info().pixel_bytes());
}

Result<Picture> decode_picture(const Input& input, const Chunks& chunks, ImageStream& stream) {
  const Header& header = chunks.header;
  const std::uint64_t count = std::uint64_t{header.width} * header.height;
  // Four bytes for each pixel, and one for the frame that is made of them.
  TRY(input.memory.reserve(saturating_sum(stream.memory_to_decode(), saturating_product(count, 5)),
                           "decoding the picture"));
  const Buffer image = TRY(stream.decode());
  Picture picture{{header.width, header.height}, std::vector<kernels::Pixel>(count)};
  if (header.colour == Colour::rgb && header.depth == 8 && chunks.transparency.empty()) {
    ByteReader in(image.bytes());
    for (kernels::Pixel& pixel : picture.pixels)
      pixel = std::apply(pixel_of, in.triple<std::uint8_t>());
    return picture;
  }
  const Rows rows(image.bytes(), header.row_bytes(header.width));
  auto out = picture.pixels.begin();
  bool is_opaque = true;
  for (std::uint32_t y = 0; y < header.height; ++y) {
    PixelReader in(chunks, rows[y]);
    for (std::uint32_t x = 0; x < header.width; ++x) {
      const auto [red, green, blue, alpha] = shown(header, in.next());
      *out++ = pixel_of((red * alpha + 127) / 255, (green * alpha + 127) / 255,
                        (blue * alpha + 127) / 255);
      is_opaque &= alpha == kOpaque;
    }
  }
  if (!is_opaque)
    input.findings.warn(
        fail(Code::not_representable, "the picture is partly transparent, and was put on black"));
  return picture;
}

}  // namespace talus::png
