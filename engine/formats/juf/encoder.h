// Pictures as frames of block characters.
#pragma once

#include "formats/format.h"
#include "formats/juf/stream.h"

namespace talus::juf {

struct EncodedFrame {
  ByteWriter bytes;
  Size pixels;

  /// Of 8 x 6 blocks, at the smallest text.
  [[nodiscard]] bool fits_a_monitor() const { return pixels.width <= 328 && pixels.height <= 243; }
  [[nodiscard]] bool is_padded() const { return pixels.width % 2 != 0 || pixels.height % 3 != 0; }
};

/// A side that is no multiple of the cell repeats its last pixel.
Result<EncodedFrame> encode_frame(const Picture& picture, Dialect dialect);

/// For a document's `export_to`.
Conversion export_image(Document& document, const WriteOptions& options);

/// What keeps Juroku's player from playing such a file.
std::vector<SummaryNote> obstacles_to_playing(Type type, Dialect dialect);

}  // namespace talus::juf
