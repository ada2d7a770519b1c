// The compressed stream in a PNG's IDAT chunks.
#pragma once

#include "formats/png/chunks.h"

namespace talus::png {

class ImageStream {
 public:
  ImageStream(const Input& input, const Chunks& chunks) : input_(input), chunks_(chunks) {}

  /// Checks that it inflates to the rows that the header promises, with the right checksum and
  /// valid filters. Any size of image can be checked in little memory.
  Status check();

  /// Checks it too, and undoes filters and interlacing. Rows come out as PNG packs them, with
  /// 16-bit samples in the machine's byte order.
  Result<Buffer> decode();
  /// What the caller of `decode` must have reserved.
  [[nodiscard]] std::uint64_t memory_to_decode() const;

 private:
  const Input& input_;
  const Chunks& chunks_;
  std::optional<Status> soundness_;
};

}  // namespace talus::png
