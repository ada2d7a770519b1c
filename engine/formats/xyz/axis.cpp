#include "formats/xyz/axis.h"

#include <algorithm>
#include <numeric>
#include <vector>

namespace talus::xyz {

std::optional<Axis> fit_axis(std::span<const double> coordinates) {
  const double length = coordinates.back() - coordinates.front();
  // Two spellings of one coordinate differ by no more than this.
  const double noise =
      1e-12 * std::max(std::abs(coordinates.front()), std::abs(coordinates.back()));
  std::vector<double> gaps;
  for (std::size_t i = 1; i < coordinates.size(); ++i) {
    if (const double gap = coordinates[i] - coordinates[i - 1]; gap > noise) gaps.push_back(gap);
  }
  if (gaps.empty()) return Axis{coordinates.front()};

  // The mean of the single steps is exact enough to tell how many a longer gap spans.
  std::ranges::sort(gaps);
  const std::span single(gaps.begin(), std::ranges::upper_bound(gaps, 1.5 * gaps[0]));
  const double rough_step =
      std::accumulate(single.begin(), single.end(), 0.0) / static_cast<double>(single.size());
  double steps = 0;
  for (const double gap : gaps) steps += std::round(gap / rough_step);
  if (!(steps >= 1 && steps < INT32_MAX)) return std::nullopt;

  const Axis axis{coordinates.front(), length / steps, static_cast<std::uint32_t>(steps) + 1};
  const bool fits = std::ranges::all_of(coordinates, [&](double coordinate) {
    return std::abs(std::remainder(coordinate - axis.first, axis.step)) <= axis.step / 16;
  });
  return fits ? std::optional(axis) : std::nullopt;
}

}  // namespace talus::xyz
