#include "formats/tiff/mask_writer.h"

#include "codecs/deflate.h"
#include "core/byte_reader.h"
#include "raster/masks.h"

namespace talus::tiff {
namespace {

Buffer deflated_bits(const RasterInfo& info, Rows rows) {
  const std::size_t row_bytes = divide_up(info.width, 8);
  const Buffer bits(row_bytes * rows.count());
  std::ranges::fill(bits.bytes(), std::byte{});
  for (std::uint32_t row = 0; row < rows.count(); ++row) {
    const MutableBytes out = bits.bytes().subspan(row * row_bytes, row_bytes);
    ByteReader in(rows[row]);
    for (std::uint32_t x = 0; x < info.width; ++x) {
      if (is_present(in.bytes(info.pixel_bytes()).last(size_of(info.coding.dtype)))) {
        out[x / 8] |= std::byte{0x80} >> (x % 8);
      }
    }
  }
  Buffer deflated;
  deflate(Framing::zlib, 1, bits.bytes(), deflated);
  return deflated;
}

}  // namespace

Status write_mask(File& file, const RowBlocks& blocks) {
  const RasterInfo& info = blocks.info();
  TRY(file.end_image());
  TIFF* tiff = file.get();
  TIFFSetField(tiff, TIFFTAG_SUBFILETYPE, FILETYPE_MASK);
  TIFFSetField(tiff, TIFFTAG_IMAGEWIDTH, info.width);
  TIFFSetField(tiff, TIFFTAG_IMAGELENGTH, info.height);
  TIFFSetField(tiff, TIFFTAG_SAMPLESPERPIXEL, 1);
  TIFFSetField(tiff, TIFFTAG_BITSPERSAMPLE, 1);
  TIFFSetField(tiff, TIFFTAG_PLANARCONFIG, PLANARCONFIG_CONTIG);
  TIFFSetField(tiff, TIFFTAG_PHOTOMETRIC, PHOTOMETRIC_MASK);
  TIFFSetField(tiff, TIFFTAG_COMPRESSION, COMPRESSION_ADOBE_DEFLATE);
  TIFFSetField(tiff, TIFFTAG_ROWSPERSTRIP, blocks.block_rows());
  std::uint32_t strips = 0;
  return blocks.run(
      [&](RowRange, Bytes samples) {
        return Result<Buffer>(deflated_bits(info, Rows(samples, info.row_bytes())));
      },
      [&](Bytes, const Buffer& strip) { return file.put_block(strips++, strip.bytes()); });
}

}  // namespace talus::tiff
