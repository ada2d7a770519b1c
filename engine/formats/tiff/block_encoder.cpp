#include "formats/tiff/block_encoder.h"

#include "core/flow.h"
#include "kernels/dtype.h"

namespace talus::tiff {
namespace {

int sample_format(DType dtype) {
  if (is_float(dtype)) return SAMPLEFORMAT_IEEEFP;
  return limits_of(dtype).min < 0 ? SAMPLEFORMAT_INT : SAMPLEFORMAT_UINT;
}

Predictor predictor_for(DType dtype, const Storage& storage) {
  if (storage.codec.option == Compression::none || storage.codec.takes_numbers ||
      storage.predictor == Prediction::none)
    return Predictor::none;
  return is_float(dtype) && storage.predictor != Prediction::integer ? Predictor::floating_point
                                                                     : Predictor::horizontal;
}

/// After a predictor, flat padding costs less than a cliff down to zeros would.
void repeat_first_pixel(MutableBytes flat, std::size_t pixel_bytes) {
  for (std::size_t done = pixel_bytes; done < flat.size(); done *= 2)
    copy_bytes(flat.first(std::min(done, flat.size() - done)), flat.subspan(done));
}

}  // namespace

void set_sample_tags(File& file, const RasterInfo& info) {
  TIFF* tiff = file.get();
  TIFFSetField(tiff, TIFFTAG_IMAGEWIDTH, info.width);
  TIFFSetField(tiff, TIFFTAG_IMAGELENGTH, info.height);
  TIFFSetField(tiff, TIFFTAG_SAMPLESPERPIXEL, info.bands);
  TIFFSetField(tiff, TIFFTAG_BITSPERSAMPLE, static_cast<int>(8 * size_of(info.coding.dtype)));
  TIFFSetField(tiff, TIFFTAG_SAMPLEFORMAT, sample_format(info.coding.dtype));
  TIFFSetField(tiff, TIFFTAG_PLANARCONFIG, PLANARCONFIG_CONTIG);
}

BlockEncoder::BlockEncoder(const RasterInfo& info, Size tile, const Storage& storage)
    : tile_{tile.width, tile.height, info.bands, info.coding},
      storage_(storage),
      coding_{predictor_for(info.coding.dtype, storage), size_of(info.coding.dtype), info.bands,
              storage.codec.takes_numbers ? std::endian::native : storage.endian} {}

void BlockEncoder::set_tags(File& file) const {
  TIFFSetField(file.get(), TIFFTAG_TILEWIDTH, tile_.width);
  TIFFSetField(file.get(), TIFFTAG_TILELENGTH, tile_.height);
  TIFFSetField(file.get(), TIFFTAG_COMPRESSION, storage_.codec.tiff_tag);
  if (storage_.codec.option == Compression::lerc_zstd)
    TIFFSetField(file.get(), TIFFTAG_LERC_ADD_COMPRESSION, LERC_ADD_COMPRESSION_ZSTD);
  if (coding_.predictor != Predictor::none)
    TIFFSetField(file.get(), TIFFTAG_PREDICTOR, static_cast<int>(coding_.predictor));
}

std::uint64_t BlockEncoder::memory() const {
  // The high levels of zstd keep a tree of all positions.
  const std::uint64_t copies = storage_.level > 12 ? 20 : 2;
  return saturating_sum(
      saturating_product(copies, tile_.total_bytes()),
      saturating_product(storage_.codec.working_bytes, tile_.width, tile_.height, tile_.bands));
}

Result<Buffer> BlockEncoder::encode(Rows rows) const {
  const std::size_t row_bytes = tile_.row_bytes();
  Buffer tile(tile_.total_bytes());
  const Buffer padded(row_bytes);
  const Buffer scratch(row_bytes);
  std::ranges::fill(padded.bytes(), std::byte{});

  MutableBytes rest = tile.bytes();
  for (std::uint32_t row = 0; row < rows.count(); ++row, rest = rest.subspan(row_bytes)) {
    const bool is_short = rows[row].size() < row_bytes;
    if (is_short) copy_bytes(rows[row], padded.bytes());
    if (is_short && coding_.predictor != Predictor::none)
      repeat_first_pixel(padded.bytes().subspan(rows[row].size() - tile_.pixel_bytes()),
                         tile_.pixel_bytes());
    encode_row(coding_, is_short ? padded.bytes() : rows[row], rest.first(row_bytes),
               scratch.bytes());
  }
  std::ranges::fill(rest, std::byte{});
  return storage_.codec.encode(
      {tile.bytes(), {tile_.width, tile_.height}, tile_.bands, tile_.coding, storage_.step},
      storage_.level);
}

}  // namespace talus::tiff
