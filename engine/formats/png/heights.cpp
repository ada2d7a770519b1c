#include "formats/png/heights.h"

#include <cmath>

#include "core/byte_reader.h"
#include "core/text.h"
#include "formats/png/writer.h"
#include "kernels/pixels.h"
#include "raster/colours.h"

namespace talus::png {
namespace {

constexpr std::uint32_t kLargestSample = 65535;

enum class Equation : std::uint8_t { linear, exponential, power, hyperbolic };

double physical_value(Equation equation, const std::vector<double>& p, double original,
                      double span) {
  switch (equation) {
    case Equation::linear: return p[0] + p[1] * original / span;
    case Equation::exponential: return p[0] + p[1] * std::exp(p[2] * original / span);
    case Equation::power: return p[0] + p[1] * std::pow(p[2], original / span);
    case Equation::hyperbolic: break;
  }
  return p[0] + p[1] * std::sinh(p[2] * (original - p[3]) / span);
}

Header header_for(PngEncoding encoding, const RasterInfo& info) {
  if (encoding == PngEncoding::grey) return {info.width, info.height, 16, Colour::grey};
  return {info.width, info.height, 8, Colour::rgb};
}

/// Big-endian 32-bit values without their top bytes.
Bytes to_rgb(Bytes values, Buffer& room) {
  kernels::drop_first_of_four(values, room.reset(values.size() / 4 * 3));
  return room.bytes();
}

Status write(PngEncoding encoding, std::optional<int> level, const RowBlocks& blocks, Sink& sink) {
  const RasterInfo& info = blocks.info();
  const bool grey = encoding == PngEncoding::grey;
  Image image(header_for(encoding, info), Filter::sub);
  if (grey) image.add_chunk("pCAL", format_calibration(info.coding).written());
  TRY(blocks.run([&](RowRange range, const Piece& piece) {
    const Bytes samples = piece.bytes;
    const Rows rows(samples, info.row_bytes());
    Buffer room;
    for (std::uint32_t row = 0; row < range.count; ++row) {
      image.set_row(range.first + row, grey ? rows[row] : to_rgb(rows[row], room));
    }
    return Status();
  }));
  return image.write(level, sink);
}

}  // namespace

Result<Calibration> parse_calibration(std::string_view data, std::uint32_t largest_sample) {
  const auto invalid = [] {
    return fail(Code::invalid_field_value,
                "the pCAL chunk is malformed, so the heights are unknown");
  };
  ByteReader in(as_bytes(data));
  in.text(data.find('\0') + 1);  // the calibration's name
  const double first = in.i32be();
  const double span = in.i32be() - first;
  const auto equation = static_cast<Equation>(in.u8());
  in.u8();  // the number of parameters, which follows from the equation
  const std::vector<std::string_view> texts =
      split(as_text(in.rest()), '\0');  // a unit, then those
  constexpr std::array<std::size_t, 4> kParameterCounts{2, 3, 3, 4};
  if (in.overran() || span == 0 || equation > Equation::hyperbolic) return invalid();
  std::vector<double> p(kParameterCounts[static_cast<int>(equation)]);
  if (texts.size() <= p.size()) return invalid();
  for (std::size_t i = 0; i < p.size(); ++i) {
    p[i] = parse_number<double>(texts[i + 1]).value_or(NAN);
    if (!std::isfinite(p[i])) return invalid();
  }

  const Unit unit = Unit::named(texts[0]);
  if (equation == Equation::linear && span == largest_sample) {
    return Calibration{p[1] / span, physical_value(equation, p, first, span), {}, unit};
  }
  Calibration calibration{.unit = unit};
  for (std::uint32_t sample = 0; sample <= largest_sample; ++sample) {
    const double original =
        first + std::floor((sample * span + std::floor(largest_sample / 2.0)) / largest_sample);
    calibration.table.push_back(physical_value(equation, p, original, span));
  }
  return calibration;
}

ByteWriter format_calibration(const Coding& coding) {
  ByteWriter out;
  out.text("Height")
      .zeros(1)
      .u32be(0)
      .u32be(kLargestSample)
      .u8(static_cast<int>(Equation::linear))
      .u8(2);
  return out.text(fmt::format("m{0}{1}{0}{2}", '\0', coding.offset, coding.scale * kLargestSample));
}

Result<RasterEncoder> raster_encoder(const RasterRequest& request) {
  const PngEncoding encoding = request.options.encoding;
  RasterEncoder encoder{.extension = ".png",
                        .dtype = DType::uint16,
                        .endian = std::endian::big,
                        .scaling = request.is_plain_uint16() ? Scaling::kept : Scaling::normalized,
                        .max_side = kMostLength,
                        .compresses = true,
                        .memory =
                            [=](const RowBlocks& blocks) {
                              return saturating_sum(blocks.memory(), Image::memory(header_for(
                                                                         encoding, blocks.info())));
                            },
                        .write = std::bind_front(write, encoding, level_for(request.options))};
  return encoding == PngEncoding::grey ? encoder
                                       : in_colours(std::move(encoder), request, encoding);
}

}  // namespace talus::png
