// Moving one band into or out of interleaved pixels.
#pragma once

#include <cstring>

#include "core/bytes.h"
#include "kernels/dtype.h"

namespace talus {

/// Where one band's samples lie among those of `bands` bands.
struct BandSlot {
  std::size_t band = 0;
  std::size_t bands = 1;
};

/// Copies as many samples as both sides hold.
inline void copy_band(DType dtype, Bytes in, BandSlot from, MutableBytes out, BandSlot to) {
  visit_dtype(dtype, [&]<class T>(T) {
    const std::size_t count = std::min(in.size() / from.bands, out.size() / to.bands) / sizeof(T);
    for (std::size_t i = 0; i < count; ++i) {
      std::memcpy(&out[(i * to.bands + to.band) * sizeof(T)],
                  &in[(i * from.bands + from.band) * sizeof(T)], sizeof(T));
    }
  });
}

}  // namespace talus
