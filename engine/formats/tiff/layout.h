// How one image of a TIFF file stores its samples.
#pragma once

#include "codecs/codec.h"
#include "formats/tiff/file.h"
#include "formats/tiff/predictor.h"
#include "talus/samples.h"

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
  /// What a block may hold, if its writer fills it up with rows that the image does not have.
  std::uint64_t padded_bytes = 0;

  [[nodiscard]] bool is_deflated() const {
    return compression == COMPRESSION_DEFLATE || compression == COMPRESSION_ADOBE_DEFLATE;
  }
  [[nodiscard]] bool takes_predictor() const {
    const Codec* codec = codec_with_tiff_tag(compression);
    return codec != nullptr && codec->decode != nullptr && !codec->takes_numbers;
  }
  [[nodiscard]] bool is_jxl() const {
    return compression == kTiffTagOfJxl || compression == kDngTagOfJxl;
  }
  /// False for the rare codecs and samples that are left to libtiff.
  [[nodiscard]] bool is_decoded_here() const;
  /// Whether the stream of a block is sound, and holds `due` bytes or a padding that a writer could
  /// have added. Its codec is one that Talus undoes by itself, and `out` has the size of a block.
  [[nodiscard]] bool decompress(Bytes stream, std::uint64_t due, MutableBytes out) const {
    return codec_with_tiff_tag(compression)
        ->decode(stream,
                 {due, padded_bytes, block_row_bytes(), dtype().value_or(DType::uint8),
                  planar ? 1U : bands},
                 out);
  }
  [[nodiscard]] RowCoding row_coding() const {
    return {predictor, bits % 8 == 0 ? bits / 8U : 1U, planar ? 1U : bands, endian};
  }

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
  [[nodiscard]] std::size_t block_index(std::uint64_t column, std::uint64_t row,
                                        std::uint32_t plane = 0) const {
    return (plane * blocks_down() + row) * blocks_across() + column;
  }
  [[nodiscard]] std::uint64_t block_row_bytes() const {
    return divide_up(std::uint64_t{block_width} * (planar ? 1 : bands) * bits, 8);
  }
};

/// Makes libtiff hand out JPEG's subsampled colour as plain RGB.
void ask_for_rgb(const File& file);

/// Of the current directory.
Layout read_layout(const File& file);

}  // namespace talus::tiff
