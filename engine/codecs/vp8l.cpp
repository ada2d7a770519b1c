// libwebp spends its time on choosing predictors and looking for repeats. Terrain has few repeats
// but for level ground, and the clamped gradient is its best predictor nearly everywhere. So this
// takes that one throughout, finds only runs, and gives each channel one Huffman code.
#include "codecs/vp8l.h"

#include <algorithm>

#include "codecs/huffman.h"
#include "kernels/lz77.h"
#include "kernels/pixels.h"

namespace talus {
namespace {

using Pixel = std::uint32_t;
using Pixels = std::span<const Pixel>;

constexpr std::uint32_t kFirstLength = 256;  // among the symbols for green
constexpr std::size_t kLongestRun = 4096;
constexpr std::size_t kShortestRun = 4;

/// A code of one symbol takes no bits at all.
HuffmanCode put_code(BitWriter& out, std::span<const std::uint32_t> counts) {
  const auto first = std::ranges::find_if(counts, std::identity());
  const auto symbol =
      first == counts.end() ? 0 : static_cast<std::uint64_t>(first - counts.begin());
  if (std::ranges::count_if(counts, std::identity()) <= 1 && symbol < 256) {
    out.put(0b101 | symbol << 3, 11);  // simple, one symbol, of 8 bits
    return HuffmanCode(counts.size());
  }
  HuffmanCode code = huffman_code(counts);
  const CodeLengths lengths(code);
  out.put(0, 1);
  lengths.put_own_code(out, {17, 18, 0, 1, 2, 3, 4, 5, 16, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15});
  out.put(0, 1);  // every symbol has a length
  lengths.put_runs(out);
  return code;
}

/// The codes for a part of a picture. All of it is counted before any is written.
class CodeGroup {
 public:
  void count(Pixels pixels) {
    const auto add = [](Counts& counts, Pixel pixel) {
      ++counts[0][pixel >> 8 & 0xFF];
      ++counts[2][pixel & 0xFF];
      // Red hardly ever differs from its prediction, and its counter would have to wait for itself.
      if (const Pixel red = pixel >> 16 & 0xFF; red != 0) [[unlikely]] {
        ++counts[1][red];
        --counts[1][0];
      }
    };
    counts_[0][1][0] += static_cast<std::uint32_t>(pixels.size());
    for (; pixels.size() >= 2; pixels = pixels.subspan(2)) {
      add(counts_[0], pixels[0]);
      add(counts_[1], pixels[1]);
    }
    if (!pixels.empty()) add(counts_[0], pixels[0]);
  }

  void count_run(std::uint32_t length) {
    ++counts_[0][0][kFirstLength + kernels::magnitude_of(length - 1).symbol];
  }

  void put_codes(BitWriter& out) {
    for (std::size_t channel = 0; channel < kChannels; ++channel) {
      auto& counts = counts_[0][channel];
      std::ranges::transform(counts, counts_[1][channel], counts.begin(), std::plus());
      std::ranges::copy(put_code(out, std::span(counts).first(channel == 0 ? counts.size() : 256)),
                        codes_[channel].begin());
    }
    put_code(out, std::array{1U});      // alpha is as predicted
    put_code(out, std::array{0U, 1U});  // and a run repeats the pixel to its left
  }

  void put(BitWriter& out, Pixels pixels) const {
    kernels::put_colours(out, {codes_[0].data(), codes_[1].data(), codes_[2].data()}, pixels);
  }

  void put_run(BitWriter& out, std::uint32_t length) const {
    const auto [symbol, extra_bits] = kernels::magnitude_of(length - 1);
    const Codeword word = codes_[0][kFirstLength + symbol];
    out.put(word.bits | ((length - 1) & ((1U << extra_bits) - 1)) << word.length,
            word.length + extra_bits);
  }

 private:
  static constexpr std::size_t kChannels = 3;  // green, red, blue
  template <class T>
  using PerSymbol = std::array<std::array<T, kFirstLength + 24>, kChannels>;
  using Counts = PerSymbol<std::uint32_t>;

  std::array<Counts, 2> counts_{};
  PerSymbol<Codeword> codes_{};
};

/// Pixels that are written one by one, or else a run of the pixel before them.
struct Stretch {
  std::uint32_t first;
  std::uint32_t count : 30;
  std::uint32_t is_run : 1;
  std::uint32_t group : 1;
};

/// The first pixel has nothing to be predicted from. To keep its red out of the main code, which
/// would then spend a bit on every pixel, a square at that corner has a group of codes to itself.
std::vector<Stretch> stretches_of(Pixels pixels, std::size_t width, std::size_t corner) {
  const auto is_in_corner = [&](std::size_t at) {
    return at < corner * width && at % width < corner;
  };
  std::vector<Stretch> stretches;
  const auto add = [&](std::size_t first, std::size_t end, bool is_run) {
    stretches.push_back({static_cast<std::uint32_t>(first),
                         static_cast<std::uint32_t>(end - first) & 0x3FFFFFFF, is_run,
                         is_in_corner(first)});
  };
  std::size_t done = 0;
  const auto add_literals = [&](std::size_t end) {
    while (done < end) {
      const std::size_t row = done - done % width;
      const std::size_t border = done >= corner * width
                                     ? end
                                     : row + (is_in_corner(done) ? std::min(corner, width) : width);
      add(done, std::min(end, border), false);
      done = std::min(end, border);
    }
  };
  // A run that is long enough holds every so many-th pixel, so only those are tried.
  for (std::size_t at = kShortestRun; at < pixels.size(); at += kShortestRun) {
    if (pixels[at] != pixels[at - 1]) continue;
    std::size_t first = at;
    while (first > std::max<std::size_t>(done, 1) && pixels[first - 2] == pixels[at]) --first;
    std::size_t end = at + 1;
    while (end < std::min(pixels.size(), first + kLongestRun) && pixels[end] == pixels[at]) ++end;
    if (end - first < kShortestRun) continue;
    add_literals(first);
    add(first, end, true);
    done = end;
    at = end - 1;
  }
  add_literals(pixels.size());
  return stretches;
}

void put_pixels(BitWriter& out, Pixels pixels, std::size_t width, std::size_t corner = 0) {
  const std::vector<Stretch> stretches = stretches_of(pixels, width, corner);
  std::vector<CodeGroup> groups(corner > 0 ? 2 : 1);
  for (const Stretch one : stretches)
    one.is_run ? groups[one.group].count_run(one.count)
               : groups[one.group].count(pixels.subspan(one.first, one.count));
  for (CodeGroup& group : groups) group.put_codes(out);
  for (const Stretch one : stretches)
    one.is_run ? groups[one.group].put_run(out, one.count)
               : groups[one.group].put(out, pixels.subspan(one.first, one.count));
}

/// A picture of its own, whose greens say something about each square of the real one.
void put_squares(BitWriter& out, std::size_t width, std::size_t height, std::uint32_t side_bits,
                 Pixel first, Pixel rest) {
  const std::size_t across = divide_up(width, 1U << side_bits);
  std::vector<Pixel> squares(across * divide_up(height, 1U << side_bits), rest << 8);
  squares[0] = first << 8;
  out.put(side_bits - 2, 3);
  out.put(0, 1);  // no colour cache
  put_pixels(out, squares, across);
}

/// From the bottom, so that the row above is still as it was.
void subtract_predictions(std::span<Pixel> pixels, std::size_t width) {
  const Buffer line(width * sizeof(Pixel));
  const std::vector<std::byte> black(line.size());
  const auto row_at = [&](std::size_t row) {
    return std::as_writable_bytes(pixels.subspan(row * width, width));
  };
  for (std::size_t row = pixels.size() / width; row-- > 0;) {
    // Under a row of black, the gradient is the pixel to the left, as the first row must have it.
    kernels::filter_gradient(row_at(row), row > 0 ? Bytes(row_at(row - 1)) : black, line.bytes());
    copy_bytes(line.bytes(), row_at(row));
  }
}

}  // namespace

Bytes encode_vp8l(std::span<std::uint32_t> colours, std::uint32_t width, Buffer& out) {
  constexpr std::uint64_t kSignature = 0x2F;
  constexpr Pixel kClampedGradient = 12;
  constexpr std::uint32_t kCornerBits = 3;
  const std::size_t height = colours.size() / width;
  subtract_predictions(colours, width);
  BitWriter writer(
      out.reset(colours.size() * 3 * kLongestCodeword / 8 + colours.size() / 512 + 4 * kKiB));
  writer.put(kSignature | (width - std::uint64_t{1}) << 8 | (height - 1) << 22, 40);
  writer.put(0b001, 3);  // a transform follows, and it is the predictor
  put_squares(writer, width, height, 9, kClampedGradient, kClampedGradient);
  writer.put(0b100, 3);  // no further transform and no colour cache, but several groups of codes
  put_squares(writer, width, height, kCornerBits, 1, 0);
  put_pixels(writer, colours, width, 1U << kCornerBits);
  writer.align();
  return out.resize(writer.bits_in(out.bytes()) / 8);
}

}  // namespace talus
