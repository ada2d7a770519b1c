#include "kernels/resample.h"

#include <cstring>

#include "tests/kernels/harness.h"

namespace talus::test {
namespace {

constexpr std::array kFilters{Resampling::nearest, Resampling::bilinear, Resampling::cubic,
                              Resampling::average};
constexpr int kPlaneSide = 120;

/// From the textbook definitions, in double.
double textbook_weight(Resampling filter, double position, double scale, int sample) {
  const double t = std::abs(sample + 0.5 - position) / std::max(scale, 1.0);
  switch (filter) {
    case Resampling::nearest: return sample == static_cast<int>(position) ? 1 : 0;
    case Resampling::bilinear: return t < 1 ? 1 - t : 0;
    case Resampling::average:
      return std::max(0.0, std::min(sample + 1.0, position + scale / 2) -
                               std::max(sample + 0.0, position - scale / 2));
    case Resampling::cubic: break;
  }
  if (t < 1) return 1.5 * t * t * t - 2.5 * t * t + 1;
  return t < 2 ? -0.5 * t * t * t + 2.5 * t * t - 4 * t + 2 : 0;
}

struct Hills {
  Hills(std::mt19937& random, bool has_voids) : samples(kPlaneSide * kPlaneSide + kernels::kSlack) {
    for (float& sample : samples)
      sample = has_voids && random() % 9 == 0 ? NAN : static_cast<float>(random() % 4000) / 4;
    plane = {samples.data(), kPlaneSide, kPlaneSide, has_voids};
  }

  [[nodiscard]] double at(Resampling filter, double x, double y, double scale) const {
    if (std::isnan(samples[static_cast<int>(y) * kPlaneSide + static_cast<int>(x)])) return NAN;
    double sum = 0;
    double total = 0;
    for (int row = static_cast<int>(y) - 9; row < y + 9; ++row) {
      for (int column = static_cast<int>(x) - 9; column < x + 9; ++column) {
        const double sample = samples[row * kPlaneSide + column];
        const double weight = std::isnan(sample) ? 0
                                                 : textbook_weight(filter, x, scale, column) *
                                                       textbook_weight(filter, y, scale, row);
        sum += std::isnan(sample) ? 0 : weight * sample;
        total += weight;
      }
    }
    return sum / total;
  }

  std::vector<float> samples;
  kernels::Plane plane;
};

/// `make` must give the wanted values, and the same bits on every target.
template <class Make>
void check_results(const std::vector<double>& wanted, const Make& make) {
  std::vector<float> first;
  on_every_target([&] {
    std::vector<float> found(wanted.size());
    make(found);
    if (first.empty()) first = found;
    CHECK(std::memcmp(first.data(), found.data(), found.size() * sizeof(float)) == 0);
  });
  const auto is_close = [](double a, float b) {
    return std::isnan(a) ? std::isnan(b) : std::abs(a - b) < 0.02;
  };
  CHECK(std::ranges::equal(wanted, first, is_close));
}

}  // namespace

TEST_CASE("both resampling kernels give the weighted mean of the samples that are there") {
  std::mt19937 random(3);
  for (int round = 0; round < 64; ++round) {
    const Resampling filter = kFilters.at(round % 4);
    const Hills field(random, round / 4 % 2 == 1);
    const double scale = std::array{0.375, 1.0, 1.25, 3.5}.at(round / 8 % 4);
    const std::size_t count = 1 + random() % 23;
    const double start = 12 + static_cast<double>(random() % 256) / 64;
    CAPTURE(round);

    std::vector<double> positions(count);
    for (std::size_t i = 0; i < count; ++i) positions[i] = start + static_cast<double>(i) * scale;
    std::vector<double> wanted;
    for (const double y : positions) {
      for (const double x : positions) wanted.push_back(field.at(filter, x, y, scale));
    }
    const kernels::Taps taps(filter, positions, std::vector(count, scale));
    check_results(wanted, [&](std::vector<float>& out) {
      kernels::resample_by_axes(field.plane, taps, taps, out.data(), count);
    });

    const kernels::Parabola x{static_cast<float>(start), static_cast<float>(scale), 0x1p-7F,
                              static_cast<float>(scale)};
    const kernels::Parabola y{60.25F, -0.125F, 0, x.scale};
    wanted.clear();
    for (double i = 0; wanted.size() < count; ++i)
      wanted.push_back(field.at(filter, x.a + i * (x.b + i * x.c), y.a + i * y.b, scale));
    check_results(wanted, [&](std::vector<float>& out) {
      kernels::resample_along(field.plane, filter, x, y, out);
    });
  }
}

TEST_CASE("halving takes the mean of the samples that are there") {
  std::mt19937 random(4);
  Hills field(random, true);
  std::fill_n(field.samples.begin(), 2, NAN);
  std::fill_n(field.samples.begin() + kPlaneSide, 2, NAN);
  std::vector<double> wanted;
  for (int x = 0; x < 37; ++x) {
    double sum = 0;
    int count = 0;
    for (const int index : {2 * x, 2 * x + 1, kPlaneSide + 2 * x, kPlaneSide + 2 * x + 1}) {
      if (std::isnan(field.samples[index])) continue;
      sum += field.samples[index];
      ++count;
    }
    wanted.push_back(count > 0 ? sum / count : NAN);
  }
  check_results(wanted, [&](std::vector<float>& out) {
    kernels::halve(field.samples, std::span(field.samples).subspan(kPlaneSide), out);
  });
}

}  // namespace talus::test
