// This is k-means, grown a colour at a time: the cluster with the most error is cut in two along
// its widest channel, and once there are 16, each colour moves to the mean of the pixels nearest to
// it. A sample of the pixels does as well as all of them. All arithmetic is in integers, so every
// machine chooses the same colours.
#include "formats/juf/quantizer.h"

#include <algorithm>
#include <optional>
#include <tuple>
#include <utility>

namespace talus::juf {
namespace {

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

}  // namespace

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

}  // namespace talus::juf
