#include "surface/blend.h"

#include <algorithm>
#include <cmath>

#include "kernels/resample.h"
#include "kernels/seams.h"

namespace talus {
namespace {

/// A byte for each sample of an area, which is 1 where there is a height.
class Shape {
 public:
  Shape(const Rect& area, std::uint8_t flag) : area_(area), flags_(area.width() * area.height()) {
    std::ranges::fill(as_span_of<std::uint8_t>(flags_.bytes()), flag);
  }

  /// The columns of `part` in a row.
  [[nodiscard]] std::span<std::uint8_t> row_of(const Rect& part, std::int64_t row) const {
    return as_span_of<std::uint8_t>(flags_.bytes())
        .subspan((row - area_.top) * area_.width() + part.left - area_.left, part.width());
  }

  void add(const Shape& other) const {
    for (std::int64_t row = area_.top; row < area_.bottom; ++row) {
      const auto own = row_of(area_, row);
      std::ranges::transform(own, other.row_of(area_, row), own.begin(), std::bit_or());
    }
  }

  /// Flags the voids between two heights of a row or a column that are at most `metres` apart.
  void close_holes(const Ruler& ruler, double metres) const {
    std::vector<Rect> holes;
    std::vector<std::int64_t> last_rows(area_.width(), area_.bottom);  // with a height; none yet
    for (std::int64_t y = area_.top; y < area_.bottom; ++y) {
      const Spacing spacing = ruler.spacing_at(static_cast<double>(y));
      const auto row = row_of(area_, y);
      for (auto end = std::ranges::find(row, 1); end != row.end();) {
        const auto first = std::find(end, row.end(), 0);
        end = std::find(first, row.end(), 1);
        const std::int64_t left = area_.left + (first - row.begin());
        if (end != row.end() && static_cast<double>(end - first + 1) * spacing.x <= metres)
          holes.push_back({left, y, left + (end - first), y + 1});
      }
      if (y == area_.top) continue;
      const auto above = row_of(area_, y - 1);
      if (std::ranges::equal(row, above)) continue;
      for (std::size_t i = 0; i < row.size(); ++i) {
        const std::int64_t x = area_.left + static_cast<std::int64_t>(i);
        if (above[i] > row[i]) last_rows[i] = y - 1;
        if (above[i] < row[i] && last_rows[i] < y &&
            static_cast<double>(y - last_rows[i]) * spacing.y <= metres)
          holes.push_back({x, last_rows[i] + 1, x + 1, y});
      }
    }
    for (const Rect& hole : holes) {
      for (std::int64_t y = hole.top; y < hole.bottom; ++y) std::ranges::fill(row_of(hole, y), 1);
    }
  }

 private:
  Rect area_;
  Buffer flags_;
};

class Blender {
 public:
  Blender(const LayerStack& stack, const Ruler& ruler, const Canvas& canvas)
      : stack_(stack),
        ruler_(ruler),
        canvas_(canvas),
        area_(padded({0, 0, canvas.width, canvas.height},
                     ruler.samples_in(ruler.distance(), 0, canvas.height))),
        width_(area_.width()),
        shapes_(stack.count) {}

  Status blend() {
    TRY(draw(0, canvas_));
    const Buffer room(canvas_.out.size_bytes());
    const Canvas upper = canvas_.like_this_in(room);
    std::optional<Shape> beneath;
    std::size_t flagged = 0;  // the layers that it stands for
    for (std::size_t layer = 1; layer < stack_.count; ++layer) {
      TRY(draw(layer, upper));
      if (upper.is_blank()) continue;
      if (!beneath) beneath.emplace(area_, stack_.is_lowest_solid ? 1 : 0);
      for (; flagged < layer; shapes_[flagged++].reset()) {
        if (!stack_.is_lowest_solid) beneath->add(*TRY(shape_of(flagged)));
      }
      lay_on(upper, *TRY(shape_of(layer)), *beneath);
    }
    return {};
  }

 private:
  /// With its holes filled.
  Status draw(std::size_t layer, const Canvas& out) {
    TRY(stack_.draw(layer, out));
    if (stack_.widest_hole == 0 || !kernels::has_voids(out.out)) return {};
    const Shape& shape = *TRY(shape_of(layer));
    const Buffer room(out.out.size_bytes());
    const Canvas holes = out.like_this_in(room);
    for (std::uint32_t band = 0; band < out.bands; ++band) {
      for (std::uint32_t row = 0; row < out.height; ++row) {
        // Filling passes over an infinity.
        std::ranges::transform(out.row(band, row), shape.row_of({0, 0, out.width, 1}, row),
                               holes.row(band, row).begin(), [](float height, std::uint8_t flag) {
                                 return flag == 0 && std::isnan(height) ? INFINITY : height;
                               });
      }
    }
    TRY(stack_.fill(layer, holes));
    std::ranges::transform(out.out, holes.out, out.out.begin(), [](float height, float made) {
      return std::isinf(made) ? height : made;
    });
    return {};
  }

  Result<const Shape*> shape_of(std::size_t layer) {
    std::optional<Shape>& shape = shapes_[layer];
    if (shape) return &*shape;
    const bool has_holes = stack_.widest_hole > 0;
    const Rect area =
        has_holes
            ? padded(area_, ruler_.samples_in(stack_.widest_hole, static_cast<double>(area_.top),
                                              static_cast<double>(area_.bottom)))
            : area_;
    shape.emplace(area, 0);
    Buffer room;
    for (const Rect& part : parts_of(area, {512, 128})) {
      const Canvas drawn = Canvas::in(room, part, canvas_.bands);
      TRY(stack_.draw_shape(layer, part, drawn));
      for (std::int64_t row = part.top; row < part.bottom; ++row)
        kernels::flag_valid(drawn.row(0, row - part.top), shape->row_of(part, row));
    }
    if (has_holes) shape->close_holes(ruler_, stack_.widest_hole);
    return &*shape;
  }

  /// For each row of the cell and each column of the area: how many rows away the nearest sample is
  /// that `has` flags and `lacks` does not.
  std::span<float> rows_to_marks(const Shape& has, const Shape& lacks, Buffer& room) const {
    const auto least = as_span_of<float>(room.reset(width_ * canvas_.height * sizeof(float)));
    std::ranges::fill(least, INFINITY);
    std::vector<float> counts(width_, INFINITY);
    const auto pass = [&](std::int64_t row) {
      const bool is_in_cell = row >= 0 && row < canvas_.height;
      kernels::count_rows(has.row_of(area_, row), lacks.row_of(area_, row), counts,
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

  void lay_on(const Canvas& upper, const Shape& own, const Shape& beneath) {
    std::array<Buffer, 2> room;
    const auto rows_to_edge = rows_to_marks(beneath, own, room[0]);
    const auto rows_to_end =
        stack_.is_lowest_solid ? std::span<float>() : rows_to_marks(own, beneath, room[1]);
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
  std::vector<std::optional<Shape>> shapes_;  // of the layers, when they are needed
  NearestMarks marks_;
};

}  // namespace

Status blend(const LayerStack& stack, const Ruler& ruler, const Canvas& canvas) {
  return Blender(stack, ruler, canvas).blend();
}

}  // namespace talus
