#include "formats/juf/encoder.h"

#include "formats/juf/cells.h"
#include "formats/juf/quantizer.h"

namespace talus::juf {
namespace {

/// A block character has no bit for its last pixel, which is always the background.
Cell cell_of(std::int32_t choice) {
  const auto low = static_cast<std::uint8_t>(choice >> 4 & 0xF);
  const auto high = static_cast<std::uint8_t>(choice & 0xF);
  const int takes_high = choice >> 8;
  return (takes_high & 0x20) != 0
             ? Cell{static_cast<std::uint8_t>(kFirstBlock + (~takes_high & 0x1F)), low, high}
             : Cell{static_cast<std::uint8_t>(kFirstBlock + takes_high), high, low};
}

void gather_planes(const Picture& picture, std::size_t cell_row, std::span<kernels::Pixel> planes) {
  const std::size_t width = picture.size.width;
  const std::size_t cells = planes.size() / kernels::kCellPixels;
  for (std::size_t n = 0; n < kernels::kCellPixels; ++n) {
    const std::size_t y = std::min<std::size_t>(3 * cell_row + n / 2, picture.size.height - 1);
    const auto row = std::span(picture.pixels).subspan(y * width, width);
    for (std::size_t cell = 0; cell < cells; ++cell)
      planes[n * cells + cell] = row[std::min(2 * cell + n % 2, width - 1)];
  }
}

}  // namespace

Result<EncodedFrame> encode_frame(const Picture& picture, Dialect dialect) {
  const std::size_t width = divide_up(picture.size.width, 2);
  const std::size_t height = divide_up(picture.size.height, 3);
  if (width > UINT16_MAX || height > UINT16_MAX) {
    return fail(Code::not_representable,
                "a frame holds {} x {} pixels, and this picture has {} x {}", 2 * UINT16_MAX,
                3 * UINT16_MAX, picture.size.width, picture.size.height);
  }
  const kernels::Palette palette = choose_palette(picture.pixels);
  ByteWriter colours;
  for (const kernels::Pixel colour : palette)
    colours.u8(channel_of(colour, 0)).u8(channel_of(colour, 1)).u8(channel_of(colour, 2));

  EncodedFrame frame{.pixels = picture.size};
  frame.bytes.u16be(width).u16be(height);
  if (has_palette_first(dialect)) frame.bytes.bytes(colours.written());
  std::vector<std::int32_t> choices(divide_up(width, kernels::kPaletteBatch) *
                                    kernels::kPaletteBatch);
  std::vector<kernels::Pixel> planes(choices.size() * kernels::kCellPixels);
  std::vector<Cell> cells(width);
  for (std::size_t row = 0; row < height; ++row) {
    gather_planes(picture, row, planes);
    kernels::best_colour_pairs(palette, planes, choices);
    std::ranges::transform(std::span(choices).first(width), cells.begin(), cell_of);
    encode_cells(dialect, cells, frame.bytes);
  }
  if (!has_palette_first(dialect)) frame.bytes.bytes(colours.written());
  return frame;
}

Conversion export_image(Document& document, const WriteOptions& options) {
  Conversion conversion = single_file(".juf", {});
  conversion.write = [&document, dialect = dialect_in(options)](Outputs& outputs) -> Status {
    const EncodedFrame frame = TRY(encode_frame(TRY(document.picture()), dialect));
    if (!frame.fits_a_monitor()) outputs.note(SummaryNote::larger_than_monitors);
    if (frame.is_padded()) outputs.note(SummaryNote::padded_to_cells);
    for (const SummaryNote note : obstacles_to_playing(Type::image, dialect)) outputs.note(note);
    return outputs.write(0, [&](Sink& sink) -> Status {
      TRY(sink.append(encode_header({Type::image, 1}).written()));
      return sink.append(frame.bytes.written());
    });
  };
  return conversion;
}

std::vector<SummaryNote> obstacles_to_playing(Type type, Dialect dialect) {
  if (type == Type::silent_video || type == Type::audio) return {SummaryNote::unplayable_type};
  if (dialect != Dialect::blit) return {SummaryNote::unplayable_dialect};
  return {};
}

}  // namespace talus::juf
