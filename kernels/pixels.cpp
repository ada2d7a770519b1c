// Paeth's predictor is whichever of left, above and corner lies nearest to left + above - corner.
// Those three distances are |above - corner|, |left - corner|, and the sum or the difference of the
// two. The sum may saturate without changing the winner, so it all fits in bytes.

#include "kernels/pixels.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/pixels.cpp"
#include <hwy/foreach_target.h>

#include "kernels/lanes-inl.h"

HWY_BEFORE_NAMESPACE();
namespace talus::kernels::HWY_NAMESPACE {

/// Calls `step(d, index)` for vectors, and for single bytes where none fits.
template <class Step>
HWY_INLINE void for_each_byte(std::size_t first, std::size_t end, const Step& step) {
  const Tag<std::uint8_t> d;
  if (end - first < hn::Lanes(d)) {
    for (; first < end; ++first) step(hn::CappedTag<std::uint8_t, 1>(), first);
    return;
  }
  for (; first + hn::Lanes(d) < end; first += hn::Lanes(d)) step(d, first);
  step(d, end - hn::Lanes(d));
}

void paeth_row(const std::byte* row, const std::byte* above, std::size_t pixel, std::byte* out,
               std::size_t count) {
  for_each_byte(0, pixel, [&](auto d, std::size_t i) HWY_ATTR {
    store(hn::Sub(load(d, row + i), load(d, above + i)), d, out + i);
  });
  for_each_byte(pixel, count, [&](auto d, std::size_t i) HWY_ATTR {
    const auto distance = [](auto a, auto b)
                              HWY_ATTR { return hn::Sub(hn::Max(a, b), hn::Min(a, b)); };
    const auto is_at_most = [](auto a, auto b) HWY_ATTR { return hn::Eq(hn::Min(a, b), a); };
    const auto left = load(d, row + i - pixel);
    const auto up = load(d, above + i);
    const auto corner = load(d, above + i - pixel);
    const auto from_left = distance(up, corner);
    const auto from_up = distance(left, corner);
    const auto are_opposed = hn::Xor(is_at_most(up, corner), is_at_most(left, corner));
    const auto from_corner = hn::IfThenElse(are_opposed, distance(from_left, from_up),
                                            hn::SaturatedAdd(from_left, from_up));
    const auto other = hn::IfThenElse(is_at_most(from_up, from_corner), up, corner);
    const auto predicted =
        hn::IfThenElse(is_at_most(from_left, hn::Min(from_up, from_corner)), left, other);
    store(hn::Sub(load(d, row + i), predicted), d, out + i);
  });
}

void gradient_row(const std::byte* row, const std::byte* above, std::byte* out, std::size_t count) {
  constexpr std::size_t kPixel = 4;
  for_each_byte(0, kPixel, [&](auto d, std::size_t i) HWY_ATTR {
    store(hn::Sub(load(d, row + i), load(d, above + i)), d, out + i);
  });
  for_each_byte(kPixel, count, [&](auto d, std::size_t i) HWY_ATTR {
    const auto up = load(d, above + i);
    const auto corner = load(d, above + i - kPixel);
    const auto raised = hn::SaturatedAdd(load(d, row + i - kPixel), hn::SaturatedSub(up, corner));
    store(hn::Sub(load(d, row + i), hn::SaturatedSub(raised, hn::SaturatedSub(corner, up))), d,
          out + i);
  });
}

void keep_three(const std::uint8_t* in, std::uint8_t* out, std::size_t pixels) {
  const Tag<std::uint8_t> d;
  std::size_t i = 0;
  for (; i + hn::Lanes(d) <= pixels; i += hn::Lanes(d)) {
    auto unused = hn::Zero(d);
    auto red = unused;
    auto green = unused;
    auto blue = unused;
    hn::LoadInterleaved4(d, in + 4 * i, unused, red, green, blue);
    hn::StoreInterleaved3(red, green, blue, d, out + 3 * i);
  }
  for (; i < pixels; ++i) std::memcpy(out + 3 * i, in + 4 * i + 1, 3);
}

}  // namespace talus::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace talus::kernels {

HWY_EXPORT(paeth_row);
HWY_EXPORT(gradient_row);
HWY_EXPORT(keep_three);

void filter_paeth(std::span<const std::byte> row, std::span<const std::byte> above,
                  std::size_t pixel_bytes, std::span<std::byte> out) {
  HWY_DYNAMIC_DISPATCH(paeth_row)(row.data(), above.data(), pixel_bytes, out.data(), row.size());
}

void filter_gradient(std::span<const std::byte> row, std::span<const std::byte> above,
                     std::span<std::byte> out) {
  HWY_DYNAMIC_DISPATCH(gradient_row)(row.data(), above.data(), out.data(), row.size());
}

void drop_first_of_four(std::span<const std::byte> in, std::span<std::byte> out) {
  HWY_DYNAMIC_DISPATCH(keep_three)
  (reinterpret_cast<const std::uint8_t*>(in.data()), reinterpret_cast<std::uint8_t*>(out.data()),
   in.size() / 4);
}

}  // namespace talus::kernels
#endif
