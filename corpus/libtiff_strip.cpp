#include "corpus/libtiff_strip.h"

#include <sys/mman.h>
#include <unistd.h>

#include "store/posix.h"

namespace talus::corpus {
namespace {

void write_strip(int descriptor, const tiff::Layout& layout, Bytes samples) {
  const Handle<TIFF, TIFFClose> file(
      TIFFFdOpen(dup(descriptor), "strip", layout.endian == std::endian::big ? "wb" : "wl"));
  const bool is_float = layout.predictor == tiff::Predictor::floating_point;
  TIFFSetField(file.get(), TIFFTAG_IMAGEWIDTH, layout.width);
  TIFFSetField(file.get(), TIFFTAG_IMAGELENGTH, layout.height);
  TIFFSetField(file.get(), TIFFTAG_ROWSPERSTRIP, layout.height);
  TIFFSetField(file.get(), TIFFTAG_SAMPLESPERPIXEL, layout.bands);
  TIFFSetField(file.get(), TIFFTAG_BITSPERSAMPLE, layout.bits);
  TIFFSetField(file.get(), TIFFTAG_SAMPLEFORMAT,
               is_float ? SAMPLEFORMAT_IEEEFP : SAMPLEFORMAT_UINT);
  TIFFSetField(file.get(), TIFFTAG_PHOTOMETRIC, PHOTOMETRIC_MINISBLACK);
  TIFFSetField(file.get(), TIFFTAG_PLANARCONFIG, PLANARCONFIG_CONTIG);
  TIFFSetField(file.get(), TIFFTAG_COMPRESSION, layout.compression);
  TIFFSetField(file.get(), TIFFTAG_PREDICTOR, static_cast<int>(layout.predictor));
  std::vector<std::byte> spoilt(samples.begin(), samples.end());
  TIFFWriteEncodedStrip(file.get(), 0, spoilt.data(), std::ssize(spoilt));
}

}  // namespace

LibtiffStrip::LibtiffStrip(std::uint16_t compression, const tiff::RowCoding& coding,
                           std::uint32_t width, Bytes samples) {
  const auto height =
      static_cast<std::uint32_t>(samples.size() / (width * coding.bands * coding.sample_bytes));
  layout_ = {.width = width,
             .height = height,
             .bands = static_cast<std::uint16_t>(coding.bands),
             .bits = static_cast<std::uint16_t>(8 * coding.sample_bytes),
             .compression = compression,
             .predictor = coding.predictor,
             .endian = coding.endian,
             .block_width = width,
             .block_height = height,
             .block_bytes = samples.size(),
             .padded_bytes = samples.size()};
  TIFFSetErrorHandler(nullptr);
  TIFFSetWarningHandler(nullptr);
  const Fd memory(memfd_create("strip", MFD_CLOEXEC));
  write_strip(memory.get(), layout_, samples);
  lseek(memory.get(), 0, SEEK_SET);
  file_.reset(TIFFFdOpen(dup(memory.get()), "strip", "r"));
  stream_.resize(TIFFGetStrileByteCount(file_.get(), 0));
  TIFFReadRawStrip(file_.get(), 0, stream_.data(), std::ssize(stream_));
}

bool LibtiffStrip::decode(Bytes stream, MutableBytes out) const {
  // libtiff writes to the stream only if its bits are in reverse order.
  return TIFFReadFromUserBuffer(file_.get(), 0, const_cast<std::byte*>(stream.data()),
                                std::ssize(stream), out.data(), std::ssize(out)) == 1;
}

}  // namespace talus::corpus
