// One strip as libtiff writes and reads it: the peer of Talus's own decoders, in tests and races.
#pragma once

#include <tiffio.h>

#include <vector>

#include "core/handle.h"
#include "formats/tiff/layout.h"

namespace talus::corpus {

class LibtiffStrip {
 public:
  /// `samples` are whole rows of `width` pixels, in the machine's byte order.
  LibtiffStrip(std::uint16_t compression, const tiff::RowCoding& coding, std::uint32_t width,
               Bytes samples);

  [[nodiscard]] Bytes stream() const { return stream_; }
  [[nodiscard]] const tiff::Layout& layout() const { return layout_; }
  /// Reads any stream as if it were the strip's.
  [[nodiscard]] bool decode(Bytes stream, MutableBytes out) const;

 private:
  tiff::Layout layout_;
  Handle<TIFF, TIFFClose> file_;
  std::vector<std::byte> stream_;
};

}  // namespace talus::corpus
