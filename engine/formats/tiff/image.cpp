#include "formats/tiff/image.h"

#include <atomic>

#include "codecs/deflate.h"
#include "codecs/lzw.h"
#include "core/flow.h"
#include "core/payload.h"

namespace talus::tiff {
namespace {

void reverse_bits(MutableBytes bytes) {
  TIFFReverseBits(as_span_of<std::uint8_t>(bytes).data(), static_cast<tmsize_t>(bytes.size()));
}

bool is_registered(std::uint16_t compression) {
  return TIFFFindCODEC(compression) != nullptr || compression == COMPRESSION_JP2000 ||
         codec_with_tiff_tag(compression) != nullptr;
}

}  // namespace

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
  // libtiff keeps the same table, and again for each thread that it decodes on.
  const std::size_t tables = 2 + (layout.is_decoded_here() ? 0 : thread_count());
  TRY(memory.reserve(count * sizeof(Block) * tables, "the table of strips or tiles"));
  image->blocks_.reserve(count);
  for (std::uint32_t index = 0; index < count; ++index) {
    const std::uint64_t length = TIFFGetStrileByteCount(file.get(), index);
    image->blocks_.push_back({TIFFGetStrileOffset(file.get(), index), length, length == 0});
    image->longest_block_ = std::max(image->longest_block_, length);
    TRY(image->check_extent(index));
  }
  image->has_plain_rows_ = layout.compression == COMPRESSION_NONE && layout.is_decoded_here() &&
                           !layout.tiled && layout.planes() == 1 && !layout.is_packed() &&
                           !layout.reversed_bits && image->absent_blocks() == 0;
  if (image->has_plain_rows_) {
    TRY(memory.reserve(layout.height, "the table of rows"));
    image->is_row_read_.resize(layout.height);
  }
  return image;
}

std::string Image::name_of(std::size_t index) const {
  return fmt::format("{} {}", layout_.tiled ? "tile" : "strip", index);
}

std::uint64_t Image::bytes_due(std::size_t index) const {
  const std::uint64_t rows_left = layout_.height - index / layout_.blocks_across() %
                                                       layout_.blocks_down() * layout_.block_height;
  // Some writers end the last row of tiles with the image, as all do with strips.
  const bool may_end_early =
      !layout_.tiled || (layout_.is_decoded_here() &&
                         (layout_.compression == COMPRESSION_NONE ||
                          layout_.compression == COMPRESSION_LZW || layout_.is_deflated()));
  if (!may_end_early || rows_left >= layout_.block_height) return layout_.block_bytes;
  return layout_.subsampled ? 1
                            : rows_left * layout_.block_row_bytes();  // libtiff checks the former
}

Status Image::check_extent(std::size_t index) const {
  const auto [offset, length, checked] = blocks_[index];
  if (length == 0 && offset == 0) return {};
  if (!source_.require(offset, length, "")) return source_.require(offset, length, name_of(index));
  const std::uint64_t most = layout_.compression == COMPRESSION_NONE ? length
                             : layout_.is_deflated()
                                 ? saturating_product(length, kMostDeflateExpansion)
                                 : kTooLarge;
  if (length > 0 && bytes_due(index) <= most) return {};
  return fail_at(offset, Code::invalid_payload_length,
                 "{} has {} bytes, which cannot hold its {} bytes of samples", name_of(index),
                 length, bytes_due(index));
}

std::uint64_t Image::memory_to_decode(std::size_t blocks_at_once) const {
  if (longest_block_ == 0) return 0;
  constexpr std::uint64_t kCopiesInJxl = 16;
  return saturating_product(
      saturating_sum(saturating_product(layout_.block_bytes, layout_.is_jxl() ? kCopiesInJxl : 1),
                     longest_block_),
      std::min(blocks_at_once, blocks_.size()));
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

Result<Bytes> Image::unpack(std::size_t index, Buffer* out, const Source& source, Piece& stored) {
  const Block& block = blocks_[index];
  const std::uint64_t due = bytes_due(index);
  Buffer unwanted;
  Buffer& room = out != nullptr ? *out : unwanted;
  bool is_decoded = layout_.is_decoded_here();
  if (is_decoded && layout_.compression == COMPRESSION_NONE) {
    TRY(source.read(block.offset, room.reset(due)));
    if (layout_.reversed_bits) reverse_bits(room.bytes());
  } else if (is_decoded || layout_.is_deflated()) {
    Bytes stream = stored.bytes = TRY(source.view(block.offset, block.length, stored.room));
    Buffer reversed;
    if (layout_.reversed_bits) {
      copy_bytes(stream, reversed.reset(stream.size()));
      reverse_bits(reversed.bytes());
      stream = reversed.bytes();
    }
    const bool needs_room =
        out != nullptr || !codec_with_tiff_tag(layout_.compression)->checks_without_room;
    if (layout_.compression == COMPRESSION_LZW && is_old_style_lzw(stream)) {
      is_decoded = false;
    } else if (!layout_.decompress(stream, due, room.reset(needs_room ? layout_.block_bytes : 0))) {
      return fail_at(block.offset, Code::decompression_failed,
                     "{} does not decompress to its {} bytes{}", name_of(index), due,
                     layout_.is_deflated() ? " with the right checksum"
                     : layout_.is_jxl()    ? ", or this libjxl is too old for it"
                                           : "");
    }
  }
  if (!is_decoded) return decode_with_libtiff(index, room.reset(layout_.block_bytes));
  if (out == nullptr) return Bytes();
  decode_rows(layout_.row_coding(), room.bytes().first(due), layout_.block_row_bytes());
  return room.bytes().first(due);
}

Result<Bytes> Image::decode(std::size_t index, Buffer& room) {
  if (lacks_block(index)) return Bytes();
  Piece stored;
  const Bytes samples = TRY(unpack(index, &room, source_, stored));
  std::atomic_ref(blocks_[index].checked).store(true, std::memory_order_relaxed);
  return samples;
}

Result<Rows> Image::read_plain(const Window& window, Buffer& room) {
  const std::uint64_t stride = layout_.block_row_bytes();
  const std::uint64_t pixel = stride / layout_.width;
  const std::uint64_t kept = window.width * pixel;
  const auto offset_of = [&](std::uint32_t row) {
    return blocks_[row / layout_.block_height].offset + row % layout_.block_height * stride +
           window.left * pixel;
  };
  MutableBytes rest = room.reset(window.rows.count * kept);
  for (std::uint32_t row = window.rows.first; row < window.rows.end();) {
    // Rows that follow each other in the file take one read.
    std::uint32_t count = 1;
    while (row + count < window.rows.end() &&
           offset_of(row + count) == offset_of(row) + count * kept)
      ++count;
    TRY(source_.read(offset_of(row), rest.first(count * kept)));
    rest = rest.subspan(count * kept);
    row += count;
  }
  for (std::uint32_t row = window.rows.first; kept == stride && row < window.rows.end(); ++row)
    std::atomic_ref(is_row_read_[row]).store(1, std::memory_order_relaxed);
  decode_rows(layout_.row_coding(), room.bytes(), kept);
  return Rows(room.bytes(), kept);
}

void Image::expect(const Window& window) const {
  if (!source_.is_distant()) return;
  std::vector<ByteRange> ranges;
  const std::uint64_t pixel = layout_.block_row_bytes() / layout_.block_width;
  for (std::uint32_t row = window.rows.first; window.width > 0 && row < window.rows.end(); ++row) {
    const std::uint64_t down = row / layout_.block_height;
    if (has_plain_rows_) {
      ranges.push_back({blocks_[down].offset +
                            row % layout_.block_height * layout_.block_row_bytes() +
                            window.left * pixel,
                        window.width * pixel});
    } else if (row == window.rows.first || row % layout_.block_height == 0) {
      for (std::uint64_t across = window.left / layout_.block_width;
           across <= (window.left + window.width - 1) / layout_.block_width; ++across) {
        for (std::uint32_t plane = 0; plane < layout_.planes(); ++plane) {
          const Block& block = blocks_[layout_.block_index(across, down, plane)];
          ranges.push_back({block.offset, block.length});
        }
      }
    }
  }
  std::ranges::sort(ranges, {}, &ByteRange::offset);
  source_.expect(ranges);
}

/// The blocks are decoded on all threads, and a source that hashes hears of each in its turn.
Status Image::check_in_order(Breadth breadth) {
  struct Checked {
    Piece stored;
    Errand tell;
  };
  const auto check = [&](std::size_t index, Checked& block) -> Status {
    if (!blocks_[index].checked) TRY(unpack(index, nullptr, source_.unheard(), block.stored));
    block.tell = source_.overhear(blocks_[index].offset, block.stored.bytes);
    return {};
  };
  return flow_over<Checked>(blocks_.size(), breadth,
                            {.work = check, .commit = [](std::size_t, const Checked& block) {
                               return no_errand(block.tell());
                             }});
}

Status Image::check_rest(Allowance& memory) {
  for (std::size_t index = 0; has_plain_rows_ && index < blocks_.size(); ++index) {
    const RowRange rows = RowRange{0, layout_.height}.part(index, layout_.block_height);
    blocks_[index].checked |=
        std::ranges::count(std::span(is_row_read_).subspan(rows.first, rows.count), 0) == 0;
  }
  if (std::ranges::all_of(blocks_, &Block::checked)) return {};
  const Step check = [&](std::size_t index) -> Status {
    const Block& block = blocks_[index];
    if (block.checked) return {};
    if (!checks_by_decoding())
      return Payload(source_, block.offset, block.length, Payload::Checksum::none)
          .finish()
          .map([](auto) {});
    Piece stored;
    return unpack(index, nullptr, source_, stored).map([](Bytes) {});
  };
  constexpr std::uint64_t kWorthATask = 4 * kKiB;
  const bool is_heard_later = source_.prefers_order() && !source_.unheard().prefers_order() &&
                              checks_by_decoding() && layout_.is_decoded_here() &&
                              longest_block_ >= kWorthATask;
  const std::size_t at_once = TRY(memory.admit(
      is_heard_later            ? 2 * thread_count()
      : source_.prefers_order() ? 1
                                : thread_count(),
      [&](std::uint64_t count) { return checks_by_decoding() ? memory_to_decode(count) : 0; },
      "decoding the strips or tiles"));
  Status status =
      is_heard_later ? check_in_order({at_once}) : for_each_index(blocks_.size(), check, at_once);
  idle_files_.clear();
  return status;
}

}  // namespace talus::tiff
