// One image of a TIFF file, and its blocks: strips or tiles, which libtiff calls striles.
#pragma once

#include <mutex>

#include "core/memory_budget.h"
#include "formats/tiff/file.h"
#include "formats/tiff/predictor.h"

namespace talus::tiff {

struct Layout {
  std::uint64_t directory = 0;  ///< its offset
  std::uint32_t width = 0;
  std::uint32_t height = 0;
  std::uint16_t bands = 1;
  std::uint16_t bits = 0;
  std::uint16_t sample_format = 0;
  std::uint16_t compression = 0;
  Predictor predictor = Predictor::none;
  std::endian endian = std::endian::little;
  bool tiled = false;
  bool planar = false;      ///< each band has blocks of its own
  bool subsampled = false;  ///< chroma has fewer samples than luma
  bool reversed_bits = false;
  std::uint32_t block_width = 0;
  std::uint32_t block_height = 0;
  std::uint64_t block_bytes = 0;

  /// The smallest type that holds a sample, or nothing for complex numbers and the like. 64-bit
  /// integers pass for float64.
  [[nodiscard]] std::optional<DType> dtype() const;

  [[nodiscard]] bool has_wide_integers() const {
    return bits == 64 && sample_format != SAMPLEFORMAT_IEEEFP;
  }
  /// Whether samples have fewer bits than their type.
  [[nodiscard]] bool is_packed() const {
    return bits != 8 * size_of(dtype().value_or(DType::uint8));
  }
  [[nodiscard]] std::uint64_t blocks_across() const { return divide_up(width, block_width); }
  [[nodiscard]] std::uint64_t blocks_down() const { return divide_up(height, block_height); }
  [[nodiscard]] std::uint32_t planes() const { return planar ? bands : 1; }
  [[nodiscard]] std::uint64_t block_row_bytes() const {
    return divide_up(std::uint64_t{block_width} * (planar ? 1 : bands) * bits, 8);
  }
};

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
    return TIFFIsCODECConfigured(layout_.compression) == 1;
  }

  /// How many blocks the file leaves out.
  [[nodiscard]] std::uint64_t absent_blocks() const {
    return std::ranges::count(blocks_, 0, &Block::length);
  }
  void add_blocks(Footprint& used) const {
    for (const Block& block : blocks_) used.add(block.offset, block.length);
  }

  /// What decoding takes with all threads at it.
  [[nodiscard]] std::uint64_t memory_to_decode() const;

  /// The samples of a block in the machine's byte order, or none if the file leaves it out.
  /// Threads may decode different blocks at the same time.
  Result<Bytes> decode(std::size_t index, Buffer& room);

  /// Decodes the blocks that have not been.
  Status check_rest();
  [[nodiscard]] std::uint64_t memory_to_check() const;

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
  [[nodiscard]] bool is_plain_deflate() const;
  Status inflate_block(std::size_t index, MutableBytes out) const;
  [[nodiscard]] Bytes undo_predictor(MutableBytes samples) const;
  Result<Bytes> decode_with_libtiff(std::size_t index, MutableBytes out);
  Result<std::unique_ptr<File>> borrow_file();

  const Source& source_;
  std::uint64_t memory_limit_;
  Layout layout_;
  std::vector<Block> blocks_;
  std::uint64_t longest_block_ = 0;
  std::mutex mutex_;
  std::vector<std::unique_ptr<File>> idle_files_;
};

}  // namespace talus::tiff
