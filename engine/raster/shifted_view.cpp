#include "raster/shifted_view.h"

#include <algorithm>
#include <bit>
#include <cmath>

#include "kernels/seams.h"

namespace talus {
namespace {

/// At the middles of a square and of its sides. A geoid's grid has kinks, which may lie between
/// those points and err by twice as much.
constexpr double kMostShiftError = 0.008;
/// No geoid has detail that is much finer.
constexpr double kLargestSquareInMetres = 2000;

/// The shift at the corners of a square, the middles of its sides and its centre, row by row.
struct SquareShifts {
  static constexpr std::size_t kCount = 9;
  std::span<const double> nodes;

  /// Between the corners. `across` and `down` go from 0 to 1.
  [[nodiscard]] double at(double across, double down) const {
    return std::lerp(std::lerp(nodes[0], nodes[2], across), std::lerp(nodes[6], nodes[8], across),
                     down);
  }

  [[nodiscard]] bool is_smooth() const {
    for (std::size_t i = 0; i < kCount; ++i) {
      const auto [row, column] = std::div(static_cast<int>(i), 3);
      if (!(std::abs(at(column / 2.0, row / 2.0) - nodes[i]) <= kMostShiftError)) return false;
    }
    return true;
  }
};

class Shifter {
 public:
  Shifter(const HeightShift& shift, const RasterInfo& info, const Rect& window,
          std::span<float> heights)
      : shift_(shift), info_(info), window_(window), heights_(heights) {}

  Status apply(std::uint32_t side) {
    const BlocksUnder largest({.size = {side, side}}, window_);
    std::vector<Rect> squares;
    for (std::size_t number = 0; number < largest.size(); ++number)
      squares.push_back(largest[number]);
    while (!squares.empty()) {
      std::erase_if(squares, [&](const Rect& square) { return !has_heights(square); });
      const std::vector<double> nodes = ask_proj(squares);
      std::vector<Rect> smaller;
      for (std::size_t i = 0; i < squares.size(); ++i) {
        const SquareShifts shifts{
            std::span(nodes).subspan(i * SquareShifts::kCount, SquareShifts::kCount)};
        TRY(shift_or_quarter(squares[i], shifts, smaller));
      }
      squares = std::move(smaller);
    }
    return {};
  }

 private:
  [[nodiscard]] std::span<float> row_of(const Rect& part, std::int64_t row) const {
    return heights_.subspan(
        ((row - window_.top) * window_.width() + part.left - window_.left) * info_.bands,
        part.width() * info_.bands);
  }

  [[nodiscard]] bool has_heights(const Rect& square) const {
    const Rect part = square.within(window_);
    for (std::int64_t row = part.top; !part.is_empty() && row < part.bottom; ++row) {
      if (std::ranges::any_of(row_of(part, row), [](float own) { return !std::isnan(own); }))
        return true;
    }
    return false;
  }

  [[nodiscard]] std::vector<double> ask_proj(const std::vector<Rect>& squares) const {
    std::vector<double> x;
    std::vector<double> y;
    for (const Rect& square : squares) {
      const auto side = static_cast<double>(square.width());
      for (int i = 0; i < static_cast<int>(SquareShifts::kCount); ++i) {
        const auto [row, column] = std::div(i, 3);
        const Affine node = info_.geotransform.value_or(Affine{}).from(
            static_cast<double>(square.left) + 0.5 + column * side / 2,
            static_cast<double>(square.top) + 0.5 + row * side / 2);
        x.push_back(node.x);
        y.push_back(node.y);
      }
    }
    return shift_.at(std::move(x), std::move(y));
  }

  Status shift_or_quarter(const Rect& square, const SquareShifts& shifts,
                          std::vector<Rect>& smaller) const {
    const Rect part = square.within(window_);
    if (square.width() == 1) {
      if (!std::isfinite(shifts.nodes[0])) {
        return fail(Code::not_representable,
                    "PROJ cannot shift the height at column {} and row {}: its grid for this "
                    "vertical datum does not reach there, or is not installed",
                    square.left, square.top);
      }
      kernels::add_ramp({static_cast<float>(shifts.nodes[0])}, row_of(part, part.top));
    } else if (shifts.is_smooth()) {
      const auto side = static_cast<double>(square.width());
      for (std::int64_t row = part.top; row < part.bottom; ++row) {
        const double down = static_cast<double>(row - square.top) / side;
        const double start = shifts.at(0, down);
        add({static_cast<float>(start), static_cast<float>((shifts.at(1, down) - start) / side),
             static_cast<float>(part.left - square.left)},
            row_of(part, row));
      }
    } else {
      for (const Rect& half : square.halves())
        std::ranges::copy(half.halves(), std::back_inserter(smaller));
    }
    return {};
  }

  void add(kernels::Ramp ramp, std::span<float> pixels) const {
    const std::size_t run = info_.bands;
    if (run == 1) return kernels::add_ramp(ramp, pixels);
    for (; !pixels.empty(); pixels = pixels.subspan(run), ++ramp.first)
      kernels::add_ramp({ramp.start + ramp.step * ramp.first}, pixels.first(run));
  }

  const HeightShift& shift_;
  const RasterInfo& info_;
  Rect window_;
  std::span<float> heights_;
};

}  // namespace

ShiftedView::ShiftedView(Raster& source, const HeightShift& shift)
    : RasterView(source.info(), source), shift_(shift) {
  const Spacing spacing =
      spacing_of(info().geotransform.value_or(Affine{}), info().crs, info().width, info().height);
  largest_square_ = std::bit_floor(static_cast<std::uint32_t>(
      std::clamp(kLargestSquareInMetres / std::max(spacing.x, spacing.y), 4.0, 128.0)));
}

Result<Rows> ShiftedView::read(const Window& window, Buffer& scratch) {
  const Rows rows = TRY(read_source(window, scratch));
  const auto heights = as_span_of<float>(scratch.bytes());
  TRY(Shifter(shift_, info(), window.rect(), heights).apply(largest_square_));
  return rows;
}

}  // namespace talus
