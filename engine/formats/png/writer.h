// Writes PNG files, for heightmaps, shaded relief and JUF frames alike.
#pragma once

#include "codecs/deflate.h"
#include "core/byte_writer.h"
#include "formats/png/chunks.h"

namespace talus::png {

/// The lowest at which real terrain comes out smaller than with libpng's defaults.
inline constexpr int kDefaultLevel = 2;

/// Nothing if the user left the choice to Talus.
inline std::optional<int> level_for(const WriteOptions& options) {
  return options.compression == Compression::none ? 0 : options.level;
}

/// The signature and the IHDR chunk.
ByteWriter start_file(const Header& header);

/// An image that is filled row by row and then deflated, on all threads if it is large.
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

  /// Without a level, noise is packed with Huffman codes alone. It uses the rows up.
  Status write(std::optional<int> level, Sink& sink);

 private:
  [[nodiscard]] MutableBytes line(std::uint32_t row) const {
    return rows_.bytes().subspan(row * line_bytes_, line_bytes_);
  }
  void apply(Filter filter, std::uint32_t row, MutableBytes out) const;
  [[nodiscard]] bool is_noise() const;
  /// The lines of these rows as they are deflated: in place, or in `room`.
  Bytes filtered(Filter filter, RowRange rows, Buffer& room) const;
  using Deflate = std::function<Bytes(Framing, Bytes, Buffer&)>;
  Status write_pieces(Filter filter, const Deflate& deflate, Sink& sink) const;

  std::uint32_t height_;
  std::size_t line_bytes_;  // the filter's number, and a row
  Filter filter_;
  std::size_t pixel_bytes_;
  ByteWriter start_;
  Buffer rows_;
};

}  // namespace talus::png
