#include "surface/canvas.h"

#include <algorithm>
#include <cmath>

#include "talus/kernels.h"

namespace talus {

Canvas Canvas::in(Buffer& room, const Rect& rect, std::uint32_t bands) {
  return {as_span_of<float>(room.reset(rect.width() * rect.height() * bands * sizeof(float))),
          static_cast<std::uint32_t>(rect.width()), static_cast<std::uint32_t>(rect.height()),
          bands};
}

bool Canvas::is_blank() const {
  return std::ranges::all_of(out, [](float sample) { return std::isnan(sample); });
}

void Canvas::paste(const Canvas& part, std::uint32_t left, std::uint32_t top) const {
  for (std::uint32_t band = 0; band < bands; ++band) {
    for (std::uint32_t y = 0; y < part.height; ++y)
      std::ranges::copy(part.row(band, y), row(band, top + y).subspan(left).begin());
  }
}

void Canvas::interleave(MutableBytes pixels) const {
  const std::size_t plane = out.size() / bands;
  for (std::uint32_t band = 0; band < bands; ++band) {
    copy_band(DType::float32, std::as_bytes(out.subspan(band * plane, plane)), {}, pixels,
              {band, bands});
  }
}

void Canvas::decode(const Coding& coding, Bytes pixels) const {
  const Buffer room(bands > 1 ? out.size_bytes() : 0);
  kernels::rescale(coding, pixels, kResampledCoding,
                   bands > 1 ? room.bytes() : std::as_writable_bytes(out));
  const std::size_t plane = out.size() / bands;
  for (std::uint32_t band = 0; bands > 1 && band < bands; ++band) {
    copy_band(DType::float32, room.bytes(), {band, bands},
              std::as_writable_bytes(out.subspan(band * plane, plane)), {});
  }
}

}  // namespace talus
