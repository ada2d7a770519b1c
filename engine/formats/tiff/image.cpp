#include "formats/tiff/image.h"

#include "bytes/payload.h"
#include "codecs/deflate.h"
#include "codecs/inflate_stream.h"
#include "core/parallel.h"

namespace talus::tiff {
namespace {

constexpr std::uint16_t kCompressionJpegXl = 50002;
constexpr std::uint16_t kCompressionJpegXlDng = 52546;

/// Makes libtiff hand out JPEG's subsampled colour as plain RGB.
void ask_for_rgb(const File& file) {
  if (file.field<std::uint16_t>(TIFFTAG_COMPRESSION) == COMPRESSION_JPEG &&
      TIFFIsCODECConfigured(COMPRESSION_JPEG) == 1 &&
      file.field<std::uint16_t>(TIFFTAG_PHOTOMETRIC) == PHOTOMETRIC_YCBCR) {
    TIFFSetField(file.get(), TIFFTAG_JPEGCOLORMODE, JPEGCOLORMODE_RGB);
  }
}

bool is_deflate(std::uint16_t compression) {
  return compression == COMPRESSION_DEFLATE || compression == COMPRESSION_ADOBE_DEFLATE;
}

bool is_registered(std::uint16_t compression) {
  return TIFFFindCODEC(compression) != nullptr || compression == COMPRESSION_JP2000 ||
         compression == kCompressionJpegXl || compression == kCompressionJpegXlDng;
}

/// For a stream that holds more than `out` does, as when a writer pads the last strip: fills `out`,
/// and goes on to the checksum.
bool inflates_with_padding(Bytes stream, MutableBytes out) {
  InflateStream inflater(InflateStream::Wrapper::zlib);
  const Buffer padding(kBlockSize);
  while (!inflater.ended()) {
    const std::size_t before = stream.size();
    const auto piece = inflater.inflate(stream, out.empty() ? padding.bytes() : out);
    if (!piece || (piece->empty() && stream.size() == before && !inflater.ended())) return false;
    if (!out.empty()) out = out.subspan(piece->size());
  }
  return out.empty();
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
  if (is_deflate(layout.compression)) {
    layout.predictor = Predictor{file.field<uint16_t>(TIFFTAG_PREDICTOR, 1)};
  }
  layout.block_width = layout.tiled ? file.field<uint32_t>(TIFFTAG_TILEWIDTH) : layout.width;
  layout.block_height = layout.tiled
                            ? file.field<uint32_t>(TIFFTAG_TILELENGTH)
                            : std::min(layout.height, file.field<uint32_t>(TIFFTAG_ROWSPERSTRIP));
  layout.block_bytes = layout.tiled ? TIFFTileSize64(file.get()) : TIFFStripSize64(file.get());
  layout.subsampled =
      layout.block_bytes != saturating_product(layout.block_row_bytes(), layout.block_height);
  return layout;
}

}  // namespace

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

Result<std::unique_ptr<Image>> Image::open(File& file, const Source& source, Allowance& memory) {
  auto image = std::make_unique<Image>(source, memory.room());
  const Layout& layout = image->layout_ = read_layout(file);
  if (layout.block_bytes == 0 ||
      std::min({layout.width, layout.height, layout.block_width, layout.block_height}) == 0) {
    return file.explain(Code::invalid_field_value, layout.directory, "the image has no valid size");
  }
  if (!is_registered(layout.compression)) {
    return fail_at(layout.directory, Code::unsupported_compression, "TIFF has no compression {}",
                   layout.compression);
  }
  const std::uint32_t count =
      layout.tiled ? TIFFNumberOfTiles(file.get()) : TIFFNumberOfStrips(file.get());
  if (count != saturating_product(layout.blocks_across(), layout.blocks_down(), layout.planes())) {
    return inapplicable(Code::not_representable, "the image is a volume of several layers");
  }
  // libtiff keeps the same table, once for each thread.
  TRY(memory.reserve(count * sizeof(Block) * (1 + thread_count()), "the table of strips or tiles"));
  image->blocks_.reserve(count);
  for (std::uint32_t index = 0; index < count; ++index) {
    const std::uint64_t length = TIFFGetStrileByteCount(file.get(), index);
    image->blocks_.push_back({TIFFGetStrileOffset(file.get(), index), length, length == 0});
    image->longest_block_ = std::max(image->longest_block_, length);
    TRY(image->check_extent(index));
  }
  return image;
}

std::string Image::name_of(std::size_t index) const {
  return fmt::format("{} {}", layout_.tiled ? "tile" : "strip", index);
}

std::uint64_t Image::bytes_due(std::size_t index) const {
  const std::uint64_t rows_left =
      layout_.height - index % layout_.blocks_down() * layout_.block_height;
  if (layout_.tiled || rows_left >= layout_.block_height) return layout_.block_bytes;
  return layout_.subsampled ? 1
                            : rows_left * layout_.block_row_bytes();  // libtiff checks the former
}

Status Image::check_extent(std::size_t index) const {
  const auto [offset, length, checked] = blocks_[index];
  if (length == 0 && offset == 0) return {};
  if (!source_.require(offset, length, "")) return source_.require(offset, length, name_of(index));
  const std::uint64_t most = layout_.compression == COMPRESSION_NONE ? length
                             : is_deflate(layout_.compression)
                                 ? saturating_product(length, kMostDeflateExpansion)
                                 : kTooLarge;
  if (length > 0 && bytes_due(index) <= most) return {};
  return fail_at(offset, Code::invalid_payload_length,
                 "{} has {} bytes, which cannot hold its {} bytes of samples", name_of(index),
                 length, bytes_due(index));
}

std::uint64_t Image::memory_to_decode() const {
  if (longest_block_ == 0) return 0;
  return saturating_product(saturating_sum(layout_.block_bytes, longest_block_),
                            std::min(thread_count(), blocks_.size()));
}

bool Image::is_plain_deflate() const {
  const bool predictor_fits = layout_.predictor == Predictor::none ||
                              layout_.predictor == Predictor::horizontal ||
                              (layout_.predictor == Predictor::floating_point &&
                               layout_.sample_format == SAMPLEFORMAT_IEEEFP);
  return is_deflate(layout_.compression) && layout_.dtype() && !layout_.is_packed() &&
         predictor_fits && !layout_.subsampled;
}

// libtiff stops inflating once a block is full, and so misses damage that only the stream's
// checksum would show.
Status Image::inflate_block(std::size_t index, MutableBytes out) const {
  const Block& block = blocks_[index];
  Buffer scratch;
  Bytes stream;
  if (layout_.reversed_bits) {
    TRY(source_.read(block.offset, scratch.reset(block.length)));
    TIFFReverseBits(as_span_of<std::uint8_t>(scratch.bytes()).data(),
                    static_cast<tmsize_t>(block.length));
    stream = scratch.bytes();
  } else {
    stream = TRY(source_.view(block.offset, block.length, scratch));
  }
  const Inflated inflated = inflate(Framing::zlib, stream, out);
  if (inflated.outcome == Inflated::Outcome::ok
          ? inflated.produced >= bytes_due(index)
          : inflated.outcome == Inflated::Outcome::too_long && inflates_with_padding(stream, out)) {
    return {};
  }
  return fail_at(block.offset, Code::decompression_failed,
                 "{} does not inflate to its {} bytes with the right checksum", name_of(index),
                 bytes_due(index));
}

Bytes Image::undo_predictor(MutableBytes samples) const {
  const RowCoding coding{layout_.predictor, layout_.dtype().value_or(DType::uint8),
                         layout_.planar ? 1U : layout_.bands, layout_.endian};
  const std::size_t row_bytes = layout_.block_row_bytes();
  Buffer scratch;
  for (MutableBytes rest = samples; !rest.empty(); rest = rest.subspan(row_bytes)) {
    decode_row(coding, rest.first(row_bytes), scratch.reset(row_bytes));
  }
  return samples;
}

Result<std::unique_ptr<File>> Image::borrow_file() {
  if (const std::lock_guard lock(mutex_); !idle_files_.empty()) {
    auto file = std::move(idle_files_.back());
    idle_files_.pop_back();
    return file;
  }
  auto file = TRY(File::open(source_, memory_limit_));
  if (TIFFCurrentDirOffset(file->get()) != layout_.directory &&
      TIFFSetSubDirectory(file->get(), layout_.directory) != 1) {
    return file->explain(Code::invalid_field_value, layout_.directory, "a directory is damaged");
  }
  ask_for_rgb(*file);
  file->forget();
  return file;
}

Result<Bytes> Image::decode_with_libtiff(std::size_t index, MutableBytes out) {
  auto file = TRY(borrow_file());
  const auto read = layout_.tiled ? TIFFReadEncodedTile : TIFFReadEncodedStrip;
  const tmsize_t length = read(file->get(), static_cast<std::uint32_t>(index), out.data(),
                               static_cast<tmsize_t>(out.size()));
  if (std::cmp_less(length, bytes_due(index)) || file->complained()) {
    return file->explain(Code::decompression_failed, blocks_[index].offset,
                         name_of(index) + " cannot be decoded");
  }
  const std::lock_guard lock(mutex_);
  idle_files_.push_back(std::move(file));
  return out.first(length);
}

Result<Bytes> Image::decode(std::size_t index, Buffer& room) {
  Block& block = blocks_.at(index);
  if (block.length == 0) return Bytes();
  const MutableBytes out = room.reset(layout_.block_bytes);
  if (is_deflate(layout_.compression)) TRY(inflate_block(index, out));
  const Bytes samples = is_plain_deflate() ? undo_predictor(out.first(bytes_due(index)))
                                           : TRY(decode_with_libtiff(index, out));
  block.checked = true;
  return samples;
}

std::uint64_t Image::memory_to_check() const {
  return checks_by_decoding() && !std::ranges::all_of(blocks_, &Block::checked) ? memory_to_decode()
                                                                                : 0;
}

Status Image::check_rest() {
  const Step check = [&](std::size_t index) -> Status {
    const Block& block = blocks_[index];
    if (block.checked) return {};
    if (!checks_by_decoding()) {
      TRY(Payload(source_, block.offset, block.length, Payload::Checksum::none).finish());
    } else {
      Buffer room;
      TRY(decode(index, room));
    }
    return {};
  };
  Status status = source_.prefers_order() ? in_turn(blocks_.size(), check)
                                          : for_each_index(blocks_.size(), check);
  idle_files_.clear();
  return status;
}

}  // namespace talus::tiff
