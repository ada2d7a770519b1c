// Each byte waits for the one a pixel to its left, so the speed is the length of that chain. With
// the size of a pixel known, the left pixel stays in registers, and Paeth's choice needs no branch.
#include "formats/png/unfilter.h"

namespace talus::png {
namespace {

/// The estimate left + up - corner is as far from `low` as `high` is from the corner, and the other
/// way round. Working through the cases, one comparison settles each of the two.
inline int paeth(int left, int up, int corner) {
  const int low = std::min(left, up);
  const int high = left + up - low;  // GCC would turn std::max into a branch
  const int pivot = 3 * corner - up - left;
  const int unless_high = pivot >= high ? low : corner;
  return pivot <= low ? high : unless_high;
}

template <std::size_t kPixel, class Predict>
void add_predictions(Bytes above, MutableBytes row, const Predict& predict) {
  std::array<int, kPixel> left{};
  std::array<int, kPixel> corner{};
  for (std::size_t at = 0; at < row.size(); at += kPixel) {
#pragma GCC unroll 8
    for (std::size_t i = 0; i < kPixel; ++i) {
      const int up = std::to_integer<int>(above[at + i]);
      left[i] =
          (std::to_integer<int>(row[at + i]) + predict(left[i], up, std::exchange(corner[i], up))) &
          0xFF;
      row[at + i] = static_cast<std::byte>(left[i]);
    }
  }
}

template <std::size_t kPixel>
void unfilter_pixels(Filter filter, Bytes above, MutableBytes row) {
  if (filter == Filter::sub)
    add_predictions<kPixel>(above, row, [](int left, int, int) { return left; });
  if (filter == Filter::average)
    add_predictions<kPixel>(above, row, [](int left, int up, int) { return (left + up) >> 1; });
  if (filter == Filter::paeth)
    add_predictions<kPixel>(above, row,
                            [](int left, int up, int corner) { return paeth(left, up, corner); });
}

}  // namespace

void unfilter(Filter filter, std::size_t pixel_bytes, Bytes above, MutableBytes row) {
  if (filter == Filter::up)
    return add_predictions<1>(above, row, [](int, int up, int) { return up; });
  switch (pixel_bytes) {
    case 1: return unfilter_pixels<1>(filter, above, row);
    case 2: return unfilter_pixels<2>(filter, above, row);
    case 3: return unfilter_pixels<3>(filter, above, row);
    case 4: return unfilter_pixels<4>(filter, above, row);
    case 6: return unfilter_pixels<6>(filter, above, row);
    default: return unfilter_pixels<8>(filter, above, row);
  }
}

}  // namespace talus::png
