#include "formats/tiff/mask_image.h"

#include <cmath>

#include "codecs/deflate.h"
#include "core/byte_reader.h"
#include "raster/masks.h"
#include "talus/kernels.h"

namespace talus::tiff {

void set_mask_tags(File& file, Size size, bool is_overview) {
  TIFF* tiff = file.get();
  TIFFSetField(tiff, TIFFTAG_SUBFILETYPE,
               FILETYPE_MASK | (is_overview ? FILETYPE_REDUCEDIMAGE : 0));
  TIFFSetField(tiff, TIFFTAG_IMAGEWIDTH, size.width);
  TIFFSetField(tiff, TIFFTAG_IMAGELENGTH, size.height);
  TIFFSetField(tiff, TIFFTAG_SAMPLESPERPIXEL, 1);
  TIFFSetField(tiff, TIFFTAG_BITSPERSAMPLE, 1);
  TIFFSetField(tiff, TIFFTAG_PLANARCONFIG, PLANARCONFIG_CONTIG);
  TIFFSetField(tiff, TIFFTAG_PHOTOMETRIC, PHOTOMETRIC_MASK);
  TIFFSetField(tiff, TIFFTAG_COMPRESSION, COMPRESSION_ADOBE_DEFLATE);
}

MaskedRows::MaskedRows(const RasterInfo& masked)
    : coding_{.dtype = masked.coding.dtype, .nodata = masked.coding.nodata},
      bands_(masked.bands - 1),
      sample_bytes_(size_of(masked.coding.dtype)) {}

Buffer MaskedRows::deflated_bits(Rows rows, Size block) const {
  const std::size_t row_bytes = divide_up(block.width, 8);
  const Buffer bits(row_bytes * block.height);
  std::ranges::fill(bits.bytes(), std::byte{});
  for (std::uint32_t row = 0; row < rows.count(); ++row) {
    const MutableBytes out = bits.bytes().subspan(row * row_bytes, row_bytes);
    ByteReader in(rows[row]);
    for (std::uint32_t x = 0; !in.at_end(); ++x) {
      if (is_present(in.bytes((bands_ + 1) * sample_bytes_).last(sample_bytes_)))
        out[x / 8] |= std::byte{0x80} >> (x % 8);
    }
  }
  Buffer deflated;
  deflate(Framing::zlib, 1, bits.bytes(), deflated);
  return deflated;
}

Buffer MaskedRows::values_of(Rows rows) const {
  Buffer values(rows[0].size() / (bands_ + 1) * bands_ * rows.count());
  auto next = values.bytes().begin();
  for (std::uint32_t row = 0; row < rows.count(); ++row) {
    for (ByteReader in(rows[row]); !in.at_end();)
      next = std::ranges::copy(in.bytes((bands_ + 1) * sample_bytes_).first(bands_ * sample_bytes_),
                               next)
                 .out;
  }
  return values;
}

Buffer MaskedRows::marked(Rows rows) const {
  const Buffer values = values_of(rows);
  Buffer doubles(values.size() / sample_bytes_ * sizeof(double));
  kernels::rescale(coding_, values.bytes(), {DType::float64}, doubles.bytes());
  auto rest = as_span_of<double>(doubles.bytes());
  for (std::uint32_t row = 0; row < rows.count(); ++row) {
    for (ByteReader in(rows[row]); !in.at_end(); rest = rest.subspan(bands_)) {
      if (!is_present(in.bytes((bands_ + 1) * sample_bytes_).last(sample_bytes_)))
        std::ranges::fill(rest.first(bands_), NAN);
    }
  }
  return doubles;
}

Buffer MaskedRows::masked_again(const Buffer& marked) const {
  const Buffer values(marked.size() / sizeof(double) * sample_bytes_);
  kernels::rescale({DType::float64}, marked.bytes(), coding_, values.bytes());
  Buffer masked(values.size() / bands_ * (bands_ + 1));
  auto next = masked.bytes().begin();
  auto rest = as_span_of<double>(marked.bytes());
  for (ByteReader in(values.bytes()); !in.at_end(); rest = rest.subspan(bands_)) {
    const bool has_value =
        std::ranges::any_of(rest.first(bands_), [](double mean) { return !std::isnan(mean); });
    next = std::ranges::copy(in.bytes(bands_ * sample_bytes_), next).out;
    next = std::fill_n(next, sample_bytes_, has_value ? std::byte{1} : std::byte{});
  }
  return masked;
}

}  // namespace talus::tiff
