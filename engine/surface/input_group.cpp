#include "surface/input_group.h"

#include "kernels/dtype.h"
#include "surface/resampler.h"

namespace talus {
namespace {

template <class T>
T void_of(const Coding& coding) {
  const double nodata = stored_nodata(coding);
  return std::isnan(nodata) ? std::numeric_limits<T>::quiet_NaN() : static_cast<T>(nodata);
}

template <class T>
bool overlay_as(const Coding& coding, Bytes upper, MutableBytes lower) {
  const T nodata = void_of<T>(coding);
  const auto is_void = [nodata](T sample) { return sample == nodata || std::isnan(sample); };
  const auto samples = as_span_of<T>(lower);
  const std::span above(reinterpret_cast<const T*>(upper.data()), samples.size());
  std::size_t shown = 0;
  for (std::size_t i = 0; i < samples.size(); ++i) {
    const bool shows = is_void(above[i]) && !is_void(samples[i]);
    samples[i] = shows ? samples[i] : above[i];
    shown += shows ? 1 : 0;
  }
  return shown > 0;
}

/// A rectangle of `grid`, interpolated from an input that lies on another grid in the same system.
Result<Buffer> regrid(const CachedInput& input, const Frame& own, const Affine& grid,
                      const Rect& rect, std::uint32_t bands) {
  Buffer planes;
  const Canvas canvas = Canvas::in(planes, rect, bands);
  std::ranges::fill(canvas.out, NAN);
  const Transformer same_system({}, {});
  const Affine corner = Frame::of(grid, rect).geotransform;
  TRY(resample({own.geotransform, 0, {{&input, {0, 0, own.width, own.height}}}},
               {corner, same_system, own.geotransform}, Resampling::bilinear, canvas));
  if (bands == 1) return planes;
  Buffer pixels(planes.size());
  canvas.interleave(pixels.bytes());
  return pixels;
}

}  // namespace

bool overlay(const Coding& coding, Bytes upper, MutableBytes lower) {
  bool shows = false;
  visit_dtype(coding.dtype, [&]<class T>(T) { shows = overlay_as<T>(coding, upper, lower); });
  return shows;
}

InputGroup InputGroup::near(const Rect& window) const {
  InputGroup group{geotransform, system};
  std::ranges::copy_if(parts, std::back_inserter(group.parts),
                       [&](const Part& part) { return !part.rect.within(window).is_empty(); });
  return group;
}

Result<bool> InputGroup::is_solid_in(const Rect& window) const {
  const InputGroup group = near(window);
  std::vector<Rect> rects;
  for (const Part& part : group.parts) rects.push_back(part.own_grid ? Rect{} : part.rect);
  if (!cover(std::move(rects), window)) return false;
  for (const auto& [cached, rect, own_grid] : group.parts) {
    if (own_grid || TRY(cached->has_voids(rect.within(window).moved(-rect.left, -rect.top))))
      return false;
  }
  return true;
}

Status InputGroup::gather(const Rect& window, const Coding& coding, std::uint32_t bands,
                          MutableBytes out) const {
  const std::uint64_t pixel = bands * size_of(coding.dtype);
  const bool may_lack_samples = coding.nodata || is_float(coding.dtype);
  bool is_blank = true;
  Rect drawn;  // holds all that has been drawn
  bool shows_lower = false;
  const auto draw = [&](const Rect& rect, Rows rows) {
    if (std::exchange(is_blank, false) && rect != window) {
      visit_dtype(coding.dtype,
                  [&]<class T>(T) { std::ranges::fill(as_span_of<T>(out), void_of<T>(coding)); });
    }
    const bool overlaps = may_lack_samples && !rect.within(drawn).is_empty();
    for (std::uint32_t row = 0; row < rows.count(); ++row) {
      const MutableBytes line = out.subspan(
          ((rect.top + row - window.top) * window.width() + rect.left - window.left) * pixel,
          rect.width() * pixel);
      if (overlaps) {
        shows_lower |= overlay(coding, rows[row], line);
      } else {
        copy_bytes(rows[row], line);
      }
    }
    drawn = drawn.with(rect);
  };
  for (const Part& part : parts) {
    const Rect& at = part.rect;
    const Rect rect = at.within(window);
    if (rect.is_empty()) continue;
    if (part.own_grid) {
      const Buffer samples = TRY(regrid(*part.cached, *part.own_grid, geotransform, rect, bands));
      draw(rect, Rows(samples.bytes(), rect.width() * pixel));
      continue;
    }
    TRY(part.cached->for_each_part(
        window.moved(-at.left, -at.top),
        [&](const Rect& own, Rows rows) { draw(own.moved(at.left, at.top), rows); }));
    if (!std::exchange(shows_lower, false)) continue;
    for (const Part& lower : std::span(parts.data(), &part)) {
      if (!lower.rect.within(rect).is_empty()) lower.cached->note_shown();
    }
  }
  if (is_blank) draw({}, {});
  return {};
}

}  // namespace talus
