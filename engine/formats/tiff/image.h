// One image of a TIFF file, and its blocks: strips or tiles, which libtiff calls striles.
#pragma once

#include <mutex>

#include "core/memory_budget.h"
#include "core/sink.h"
#include "formats/tiff/file.h"
#include "formats/tiff/layout.h"
#include "raster/raster.h"

namespace talus::tiff {

/// How much of a file some of its parts take up.
struct Footprint {
  std::uint64_t bytes = 0;
  std::uint64_t end = 0;

  void add(std::uint64_t offset, std::uint64_t length) {
    bytes = saturating_sum(bytes, length);
    end = std::max(end, saturating_sum(offset, length));
  }
};

class Image {
 public:
  /// Reads the current directory of `file`, and checks that its blocks lie within the source.
  static Result<std::unique_ptr<Image>> open(File& file, const Source& source, Allowance& memory);

  Image(const Source& source, std::uint64_t memory_limit)
      : source_(source), memory_limit_(memory_limit) {}

  [[nodiscard]] const Layout& layout() const { return layout_; }

  /// False if the compression is a known one that this libtiff was built without.
  [[nodiscard]] bool is_decodable() const {
    return layout_.is_decoded_here() || TIFFIsCODECConfigured(layout_.compression) == 1;
  }

  /// How many blocks the file leaves out.
  [[nodiscard]] std::uint64_t absent_blocks() const {
    return std::ranges::count(blocks_, 0, &Block::length);
  }
  [[nodiscard]] bool lacks_block(std::size_t index) const { return blocks_.at(index).length == 0; }
  void add_blocks(Footprint& used) const {
    for (const Block& block : blocks_) used.add(block.offset, block.length);
  }

  [[nodiscard]] std::uint64_t memory_to_decode(std::size_t blocks_at_once) const;

  /// The samples of a block in the machine's byte order, or none if the file leaves it out.
  /// Threads may decode at the same time.
  Result<Bytes> decode(std::size_t index, Buffer& room);

  /// Whether it has strips of whole samples as they are, of which any part can be read alone.
  [[nodiscard]] bool has_plain_rows() const { return has_plain_rows_; }
  Result<Rows> read_plain(const Window& window, Buffer& room);
  void expect(const Window& window) const;

  /// Decodes the blocks that have not been.
  Status check_rest(Allowance& memory);
  [[nodiscard]] std::uint64_t first_offset() const { return blocks_.front().offset; }

 private:
  struct Block {
    std::uint64_t offset;
    std::uint64_t length;
    bool checked;
  };

  [[nodiscard]] std::string name_of(std::size_t index) const;
  [[nodiscard]] std::uint64_t bytes_due(std::size_t index) const;
  [[nodiscard]] Status check_extent(std::size_t index) const;
  [[nodiscard]] bool checks_by_decoding() const {
    return layout_.compression != COMPRESSION_NONE && is_decodable();
  }
  /// Without `out` it only checks the block, which never takes a predictor or a byte order.
  /// `stored` gets what a decoder of our own was given.
  Result<Bytes> unpack(std::size_t index, Buffer* out, const Source& source, Piece& stored);
  Status check_in_order(Breadth breadth);
  Result<Bytes> decode_with_libtiff(std::size_t index, MutableBytes out);
  Result<std::unique_ptr<File>> borrow_file();

  const Source& source_;
  std::uint64_t memory_limit_;
  Layout layout_;
  std::vector<Block> blocks_;
  std::uint64_t longest_block_ = 0;
  bool has_plain_rows_ = false;
  std::vector<std::uint8_t> is_row_read_;  // of plain rows, from end to end
  std::mutex mutex_;
  std::vector<std::unique_ptr<File>> idle_files_;
};

}  // namespace talus::tiff
