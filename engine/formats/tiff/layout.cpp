#include "formats/tiff/layout.h"

namespace talus::tiff {

void ask_for_rgb(const File& file) {
  if (file.field<std::uint16_t>(TIFFTAG_COMPRESSION) == COMPRESSION_JPEG &&
      TIFFIsCODECConfigured(COMPRESSION_JPEG) == 1 &&
      file.field<std::uint16_t>(TIFFTAG_PHOTOMETRIC) == PHOTOMETRIC_YCBCR) {
    TIFFSetField(file.get(), TIFFTAG_JPEGCOLORMODE, JPEGCOLORMODE_RGB);
  }
}

Layout read_layout(const File& file) {
  using std::uint16_t, std::uint32_t;
  ask_for_rgb(file);
  Layout layout{.directory = TIFFCurrentDirOffset(file.get()),
                .width = file.field<uint32_t>(TIFFTAG_IMAGEWIDTH),
                .height = file.field<uint32_t>(TIFFTAG_IMAGELENGTH),
                .bands = file.field<uint16_t>(TIFFTAG_SAMPLESPERPIXEL),
                .bits = file.field<uint16_t>(TIFFTAG_BITSPERSAMPLE),
                .sample_format = file.field<uint16_t>(TIFFTAG_SAMPLEFORMAT),
                .compression = file.field<uint16_t>(TIFFTAG_COMPRESSION),
                .endian = TIFFIsBigEndian(file.get()) != 0 ? std::endian::big : std::endian::little,
                .tiled = TIFFIsTiled(file.get()) != 0,
                .planar = file.field<uint16_t>(TIFFTAG_PLANARCONFIG) == PLANARCONFIG_SEPARATE,
                .reversed_bits = file.field<uint16_t>(TIFFTAG_FILLORDER) == FILLORDER_LSB2MSB};
  if (layout.takes_predictor() && TIFFIsCODECConfigured(layout.compression) == 1) {
    layout.predictor = Predictor{file.field<uint16_t>(TIFFTAG_PREDICTOR, 1)};
  }
  layout.block_width = layout.tiled ? file.field<uint32_t>(TIFFTAG_TILEWIDTH) : layout.width;
  layout.block_height = layout.tiled
                            ? file.field<uint32_t>(TIFFTAG_TILELENGTH)
                            : std::min(layout.height, file.field<uint32_t>(TIFFTAG_ROWSPERSTRIP));
  layout.block_bytes = layout.tiled ? TIFFTileSize64(file.get()) : TIFFStripSize64(file.get());
  layout.subsampled =
      layout.block_bytes != saturating_product(layout.block_row_bytes(), layout.block_height);
  const auto stated_rows = layout.tiled ? 0 : file.field<uint32_t>(TIFFTAG_ROWSPERSTRIP);
  layout.padded_bytes = stated_rows > layout.block_height && stated_rows <= INT32_MAX
                            ? saturating_product(layout.block_row_bytes(), stated_rows)
                            : layout.block_bytes;
  return layout;
}

std::optional<DType> Layout::dtype() const {
  const bool is_signed = sample_format == SAMPLEFORMAT_INT;
  if (sample_format == SAMPLEFORMAT_IEEEFP) {
    if (bits == 16 || bits == 24 || bits == 32) return DType::float32;
    if (bits == 64) return DType::float64;
  } else if (is_signed || sample_format == SAMPLEFORMAT_UINT ||
             sample_format == SAMPLEFORMAT_VOID) {
    if (bits <= 8) return is_signed ? DType::int8 : DType::uint8;
    if (bits <= 16) return is_signed ? DType::int16 : DType::uint16;
    if (bits <= 32) return is_signed ? DType::int32 : DType::uint32;
    if (bits == 64) return DType::float64;
  }
  return std::nullopt;
}

bool Layout::is_decoded_here() const {
  if (is_jxl()) {
    return jxl_holds(dtype().value_or(DType::int8)) && !is_packed() && !subsampled &&
           (bits == 8 || endian == std::endian::native) && version_of_jxl();
  }
  const bool predictor_fits =
      predictor == Predictor::none ||
      (predictor == Predictor::horizontal && bits >= 8 && std::has_single_bit(bits)) ||
      (predictor == Predictor::floating_point && sample_format == SAMPLEFORMAT_IEEEFP);
  return (compression == COMPRESSION_NONE || takes_predictor()) && predictor_fits && dtype() &&
         !subsampled;
}

}  // namespace talus::tiff
