#include "formats/juf/encoder.h"

#include <algorithm>
#include <optional>
#include <tuple>
#include <utility>

#include "formats/juf/cells.h"
#include "raster/colours.h"

namespace talus::juf {
namespace {

// This is k-means, grown a colour at a time: the cluster with the most error is cut in two along
// its widest channel, and once there are 16, each colour moves to the mean of the pixels nearest to
// it. A sample of the pixels does as well as all of them. All arithmetic is in integers, so every
// machine chooses the same colours.

using kernels::kPaletteColours;
using kernels::Palette;
using kernels::Pixel;

constexpr std::size_t kSampled = 4096;
constexpr int kMostRounds = 10;

std::optional<Palette> exact_palette(std::span<const Pixel> pixels) {
  Palette palette;
  palette.fill(pixels[0]);
  std::size_t used = 1;
  for (const Pixel pixel : pixels) {
    if (std::ranges::count(palette, pixel) > 0) continue;
    if (used == kPaletteColours) return std::nullopt;
    palette.at(used++) = pixel;
  }
  return palette;
}

/// Steps of the golden ratio spread evenly, and fall in step with no pattern of the picture.
std::vector<Pixel> sample_of(std::span<const Pixel> pixels) {
  constexpr std::uint32_t kGoldenStep = 0x9E3779B9;
  std::vector<Pixel> sample(kSampled);
  std::uint32_t fraction = 0;
  for (Pixel& pixel : sample)
    pixel = pixels[((fraction += kGoldenStep) >> 8) * pixels.size() >> 24];
  return sample;
}

struct Cluster {
  std::uint64_t count = 0;
  std::array<std::uint64_t, 3> sums{};
  std::array<std::uint64_t, 3> squares{};

  void add(Pixel pixel) {
    ++count;
    for (std::size_t c = 0; c < 3; ++c) {
      sums[c] += channel_of(pixel, c);
      squares[c] += channel_of(pixel, c) * channel_of(pixel, c);
    }
  }
  [[nodiscard]] std::uint64_t error(std::size_t c) const {
    return count == 0 ? 0 : squares[c] - sums[c] * sums[c] / count;
  }
  [[nodiscard]] Pixel mean() const {
    const auto rounded = [this](std::size_t c) {
      return static_cast<std::uint32_t>((sums[c] + count / 2) / count);
    };
    return pixel_of(rounded(0), rounded(1), rounded(2));
  }
};

using Clusters = std::array<Cluster, kPaletteColours>;

Clusters clusters_of(std::span<const Pixel> sample, std::span<const std::int32_t> homes) {
  Clusters clusters;
  for (std::size_t i = 0; i < sample.size(); ++i) clusters[homes[i]].add(sample[i]);
  return clusters;
}

/// Gives the empty cluster `free` one half of the worst.
void split_worst(std::span<const Pixel> sample, std::span<std::int32_t> homes, Clusters& clusters,
                 std::size_t free) {
  std::size_t worst = 0;
  std::size_t channel = 0;
  for (std::size_t index = 0; index < free; ++index) {
    for (std::size_t c = 0; c < 3; ++c) {
      if (clusters[index].error(c) > clusters[worst].error(channel))
        std::tie(worst, channel) = std::pair(index, c);
    }
  }
  const Cluster whole = std::exchange(clusters[worst], {});
  for (std::size_t i = 0; i < sample.size(); ++i) {
    if (std::cmp_not_equal(homes[i], worst)) continue;
    if (channel_of(sample[i], channel) * whole.count > whole.sums[channel])
      homes[i] = static_cast<std::int32_t>(free);
    clusters[homes[i]].add(sample[i]);
  }
}

/// A picture with no more than 16 colours gets exactly those.
Palette choose_palette(std::span<const Pixel> pixels) {
  if (const auto exact = exact_palette(pixels)) return *exact;
  const std::vector<Pixel> sample = sample_of(pixels);
  std::vector<std::int32_t> homes(sample.size());
  Clusters clusters = clusters_of(sample, homes);
  for (std::size_t free = 1; free < kPaletteColours; ++free)
    split_worst(sample, homes, clusters, free);
  Palette palette{};
  for (int round = 0; round < kMostRounds; ++round) {
    const Palette before = palette;
    for (std::size_t index = 0; index < kPaletteColours; ++index) {
      if (clusters[index].count > 0) palette[index] = clusters[index].mean();
    }
    if (palette == before) break;
    kernels::nearest_colours(palette, sample, homes);
    clusters = clusters_of(sample, homes);
  }
  return palette;
}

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
