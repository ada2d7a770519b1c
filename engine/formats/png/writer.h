// Writes PNG files, for heightmaps, shaded relief and JUF frames alike.
#pragma once

#include "bytes/byte_writer.h"
#include "formats/png/chunks.h"

namespace talus::png {

/// The lowest at which real terrain comes out smaller than with libpng's defaults.
inline constexpr int kDefaultLevel = 2;

inline int level_for(const WriteOptions& options) {
  return options.compression == Compression::none ? 0 : options.level.value_or(kDefaultLevel);
}

/// The signature and the IHDR chunk.
ByteWriter start_file(const Header& header);

/// An image that is filled row by row and then deflated whole.
class Image {
 public:
  /// `filter` is none or sub, and the depth at least 8.
  Image(const Header& header, Filter filter);

  /// What an image takes until it is written.
  static std::uint64_t memory(const Header& header);

  /// Adds a chunk ahead of the image data.
  void add_chunk(std::string_view type, Bytes data);

  /// Threads may set different rows at the same time.
  void set_row(std::uint32_t row, Bytes pixels);

  Status write(int level, Sink& sink) const;

 private:
  Filter filter_;
  std::size_t pixel_bytes_;
  ByteWriter start_;
  Buffer rows_;
};

}  // namespace talus::png
