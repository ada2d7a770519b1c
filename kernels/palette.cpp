// Each lane is a pixel or a cell of its own, so trying every colour or all 120 pairs needs no
// shuffle. The error of a cell is under 2^21, which leaves room to put the candidate's number below
// it: one minimum then keeps both the least error and who made it.

#include "kernels/palette.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/palette.cpp"
#include <hwy/foreach_target.h>

#include "kernels/lanes-inl.h"

HWY_BEFORE_NAMESPACE();
namespace talus::kernels::HWY_NAMESPACE {

using Ints = Tag<std::int32_t>;

template <int kShift>
HWY_INLINE hn::Vec<Ints> squared_difference(hn::Vec<Ints> a, hn::Vec<Ints> b) {
  const auto byte = hn::Set(Ints(), 0xFF);
  const auto difference =
      hn::Sub(hn::And(hn::ShiftRight<kShift>(a), byte), hn::And(hn::ShiftRight<kShift>(b), byte));
  return hn::Mul(difference, difference);
}

/// With eight free bits below it.
HWY_INLINE hn::Vec<Ints> colour_distance(hn::Vec<Ints> a, hn::Vec<Ints> b) {
  return hn::ShiftLeft<8>(hn::Add(hn::Add(squared_difference<0>(a, b), squared_difference<8>(a, b)),
                                  squared_difference<16>(a, b)));
}

void nearest_of(const Palette& palette, const Pixel* pixels, std::int32_t* indices,
                std::size_t count) {
  const Ints d;
  for (std::size_t i = 0; i < count; i += hn::Lanes(d)) {
    const auto pixel = hn::LoadU(d, pixels + i);
    auto best = hn::Set(d, INT32_MAX);
    for (std::size_t colour = 0; colour < kPaletteColours; ++colour)
      best = hn::Min(best, hn::Or(colour_distance(pixel, hn::Set(d, palette[colour])),
                                  hn::Set(d, static_cast<int>(colour))));
    hn::StoreU(hn::And(best, hn::Set(d, 0xFF)), d, indices + i);
  }
}

void pairs_of(const Palette& palette, const Pixel* planes, std::int32_t* choices,
              std::size_t cells) {
  const Ints d;
  alignas(64)
      std::array<std::array<std::array<std::int32_t, kPaletteBatch>, kCellPixels>, kPaletteColours>
          distances;
  for (std::size_t i = 0; i < cells; i += hn::Lanes(d)) {
    for (std::size_t n = 0; n < kCellPixels; ++n) {
      const auto pixel = hn::LoadU(d, planes + n * cells + i);
      for (std::size_t colour = 0; colour < kPaletteColours; ++colour)
        hn::Store(colour_distance(pixel, hn::Set(d, palette[colour])), d,
                  distances[colour][n].data());
    }
    auto best = hn::Set(d, INT32_MAX);
    for (std::size_t low = 0; low < kPaletteColours; ++low) {
      for (std::size_t high = low + 1; high < kPaletteColours; ++high) {
        auto error = hn::Set(d, static_cast<int>(low << 4 | high));
        for (std::size_t n = 0; n < kCellPixels; ++n)
          error = hn::Add(error, hn::Min(hn::Load(d, distances[low][n].data()),
                                         hn::Load(d, distances[high][n].data())));
        best = hn::Min(best, error);
      }
    }
    auto choice = hn::And(best, hn::Set(d, 0xFF));
    const auto low = hn::GatherIndex(d, palette.data(), hn::ShiftRight<4>(choice));
    const auto high = hn::GatherIndex(d, palette.data(), hn::And(choice, hn::Set(d, 0xF)));
    for (std::size_t n = 0; n < kCellPixels; ++n) {
      const auto pixel = hn::LoadU(d, planes + n * cells + i);
      choice = hn::Or(choice, hn::IfThenElseZero(
                                  hn::Lt(colour_distance(pixel, high), colour_distance(pixel, low)),
                                  hn::Set(d, 0x100 << n)));
    }
    hn::StoreU(choice, d, choices + i);
  }
}

}  // namespace talus::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace talus::kernels {

HWY_EXPORT(nearest_of);
HWY_EXPORT(pairs_of);

void nearest_colours(const Palette& palette, std::span<const Pixel> pixels,
                     std::span<std::int32_t> indices) {
  HWY_DYNAMIC_DISPATCH(nearest_of)(palette, pixels.data(), indices.data(), indices.size());
}

void best_colour_pairs(const Palette& palette, std::span<const Pixel> planes,
                       std::span<std::int32_t> choices) {
  HWY_DYNAMIC_DISPATCH(pairs_of)(palette, planes.data(), choices.data(), choices.size());
}

}  // namespace talus::kernels
#endif
