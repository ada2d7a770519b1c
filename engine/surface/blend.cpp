#include "surface/blend.h"

#include <algorithm>
#include <cmath>

#include "kernels/seams.h"

namespace talus {
namespace {

class Blender {
 public:
  Blender(const LayerStack& stack, const Ruler& ruler, const Canvas& canvas)
      : stack_(stack),
        ruler_(ruler),
        canvas_(canvas),
        area_(padded({0, 0, canvas.width, canvas.height},
                     ruler.samples_in(ruler.distance(), 0, canvas.height))),
        width_(area_.width()) {}

  Status blend() {
    TRY(stack_.draw(0, canvas_));
    const Buffer room(canvas_.out.size_bytes());
    const Canvas upper = canvas_.like_this_in(room);
    std::size_t flagged = 0;  // the layers that `beneath_` stands for
    for (std::size_t layer = 1; layer < stack_.count; ++layer) {
      TRY(stack_.draw(layer, upper));
      if (upper.is_blank()) continue;
      if (flagged == 0) clear(beneath_, stack_.is_lowest_solid ? 1 : 0);
      for (; flagged < layer; ++flagged) {
        if (!stack_.is_lowest_solid) TRY(flag_heights(flagged, beneath_));
      }
      clear(own_, 0);
      TRY(flag_heights(layer, own_));
      lay_on(upper);
    }
    return {};
  }

 private:
  void clear(Buffer& flags, std::uint8_t value) const {
    std::ranges::fill(as_span_of<std::uint8_t>(flags.reset(width_ * area_.height())), value);
  }

  [[nodiscard]] std::span<std::uint8_t> row_of(const Buffer& flags, std::int64_t row) const {
    return as_span_of<std::uint8_t>(flags.bytes()).subspan((row - area_.top) * width_, width_);
  }

  Status flag_heights(std::size_t layer, const Buffer& flags) const {
    Buffer room;
    for (const Rect& part : parts_of(area_, {512, 128})) {
      const Canvas shape = Canvas::in(room, part, canvas_.bands);
      TRY(stack_.draw_shape(layer, part, shape));
      for (std::int64_t row = part.top; row < part.bottom; ++row) {
        kernels::flag_valid(shape.row(0, row - part.top),
                            row_of(flags, row).subspan(part.left - area_.left, shape.width));
      }
    }
    return {};
  }

  /// For each row of the cell and each column of the area: how many rows away the nearest sample is
  /// that `has` flags and `lacks` does not.
  std::span<float> rows_to_marks(const Buffer& has, const Buffer& lacks, Buffer& room) const {
    const auto least = as_span_of<float>(room.reset(width_ * canvas_.height * sizeof(float)));
    std::ranges::fill(least, INFINITY);
    std::vector<float> counts(width_, INFINITY);
    const auto pass = [&](std::int64_t row) {
      const bool is_in_cell = row >= 0 && row < canvas_.height;
      kernels::count_rows(row_of(has, row), row_of(lacks, row), counts,
                          is_in_cell ? least.subspan(row * width_, width_) : std::span<float>());
    };
    for (std::int64_t row = area_.top; row < canvas_.height; ++row) pass(row);
    std::ranges::fill(counts, INFINITY);
    for (std::int64_t row = area_.bottom; row-- > 0;) pass(row);
    return least;
  }

  void measure(std::span<const float> rows, std::int64_t row, std::span<float> metres) {
    std::ranges::fill(metres, static_cast<float>(ruler_.distance()));
    if (rows.empty() ||
        !marks_.start(rows.subspan(row * width_, width_),
                      ruler_.spacing_at(static_cast<double>(row)), ruler_.distance()))
      return;
    for (std::size_t column = 0; column < metres.size(); ++column)
      metres[column] = marks_.nearest_to(column - area_.left).metres;
  }

  void lay_on(const Canvas& upper) {
    std::array<Buffer, 2> room;
    const auto rows_to_edge = rows_to_marks(beneath_, own_, room[0]);
    const auto rows_to_end =
        stack_.is_lowest_solid ? std::span<float>() : rows_to_marks(own_, beneath_, room[1]);
    std::vector<float> to_edge(canvas_.width);
    std::vector<float> to_end(canvas_.width);
    for (std::uint32_t row = 0; row < canvas_.height; ++row) {
      measure(rows_to_edge, row, to_edge);
      measure(rows_to_end, row, to_end);
      for (std::uint32_t band = 0; band < canvas_.bands; ++band) {
        kernels::fade_in(upper.row(band, row), to_edge, to_end,
                         static_cast<float>(ruler_.distance()), canvas_.row(band, row));
      }
    }
  }

  const LayerStack& stack_;
  const Ruler& ruler_;
  const Canvas& canvas_;
  Rect area_;  // the cell and its margin
  std::size_t width_;
  Buffer beneath_;  // a flag for each sample of the area that has a height
  Buffer own_;
  NearestMarks marks_;
};

}  // namespace

Status blend(const LayerStack& stack, const Ruler& ruler, const Canvas& canvas) {
  return Blender(stack, ruler, canvas).blend();
}

}  // namespace talus
