// The tiles are made in the opposite order to the one in which they must lie, so they wait in
// scratch until all are there.
#include "formats/tiff/cog_writer.h"

#include "core/byte_writer.h"
#include "formats/tiff/metadata.h"
#include "raster/overview_builder.h"

namespace talus::tiff {
namespace {

constexpr std::uint32_t kCogSide = 512;
/// Each tile comes after its length, and is followed by its last four bytes again.
constexpr std::uint64_t kFrameBytes = 4;

/// What GDAL looks for between the header and the first directory.
std::string statement_of_layout() {
  constexpr std::string_view kLayout =
      "LAYOUT=IFDS_BEFORE_DATA\nBLOCK_ORDER=ROW_MAJOR\nBLOCK_LEADER=SIZE_AS_UINT4\n"
      "BLOCK_TRAILER=LAST_4_BYTES_REPEATED\nKNOWN_INCOMPATIBLE_EDITION=NO\n ";
  return fmt::format("GDAL_STRUCTURAL_METADATA_SIZE={:06} bytes\n{}", kLayout.size(), kLayout);
}

/// For one row of tiles of every level.
std::uint64_t bytes_in_shelves(const RasterInfo& info) {
  return saturating_product(std::min(info.height, kCogSide), 2, info.row_bytes());
}

bool holds_shelves_in_memory(const RowBlocks& blocks) {
  return bytes_in_shelves(blocks.info()) <= 4 * blocks.slab_bytes();
}

/// One image of the file. It gathers a row of tiles, each in a place of its own on the shelf.
class Level {
 public:
  Level(RasterInfo info, const BlockEncoder& encoder, Scratch& shelf, Scratch& store)
      : info_(std::move(info)), encoder_(encoder), shelf_(shelf), store_(store) {}

  Status add(Rows rows) {
    while (rows.count() > 0) {
      const std::uint32_t top = rows_taken_ % kCogSide;
      const std::uint32_t count = std::min(rows.count(), kCogSide - top);
      TRY(shelve(rows.slice({0, count}), top));
      rows = rows.slice({std::min(count, rows.count() - 1), rows.count() - count});
      rows_taken_ += count;
      if (rows_taken_ % kCogSide == 0 || rows_taken_ == info_.height)
        TRY(encode_shelf(top + count));
    }
    return {};
  }

  [[nodiscard]] const RasterInfo& info() const { return info_; }
  [[nodiscard]] const std::vector<std::uint64_t>& lengths() const { return lengths_; }

  Status copy_tiles(Sink& sink) const {
    return produce_in_order<Buffer>(
        lengths_.size(), thread_count() + 1,
        [&](std::size_t index, Buffer& framed) -> Status {
          const MutableBytes all = framed.reset(lengths_[index] + 2 * kFrameBytes);
          const MutableBytes tile = all.subspan(kFrameBytes, lengths_[index]);
          TRY(store_.read(in_store_[index], tile));
          copy_bytes(ByteWriter().u32le(tile.size()).written(), all);
          copy_bytes(tile.last(kFrameBytes), all.last(kFrameBytes));
          return {};
        },
        [&](const Buffer& framed) { return sink.append(framed.bytes()); });
  }

 private:
  [[nodiscard]] std::size_t across() const { return divide_up(info_.width, kCogSide); }
  [[nodiscard]] std::uint64_t row_bytes_in(std::size_t column) const {
    return RowRange{0, info_.width}.part(column, kCogSide).count * info_.pixel_bytes();
  }

  Status shelve(Rows rows, std::uint32_t top) {
    Buffer packed;
    for (std::size_t column = 0; column < across(); ++column) {
      const std::uint64_t row_bytes = row_bytes_in(column);
      if (column == on_shelf_.size())
        on_shelf_.push_back(TRY(shelf_.allocate(std::min(info_.height, kCogSide) * row_bytes)));
      rows.columns(column * kCogSide * info_.pixel_bytes(), row_bytes)
          .copy_to(packed.reset(rows.count() * row_bytes));
      TRY(shelf_.write(on_shelf_[column] + top * row_bytes, packed.bytes()));
    }
    return {};
  }

  Status encode_shelf(std::uint32_t rows) {
    const std::size_t first = lengths_.size();
    lengths_.resize(first + across());
    in_store_.resize(lengths_.size());
    return for_each_index(across(), [&](std::size_t column) -> Status {
      const Buffer samples(rows * row_bytes_in(column));
      TRY(shelf_.read(on_shelf_[column], samples.bytes()));
      const Buffer tile = TRY(encoder_.encode(Rows(samples.bytes(), row_bytes_in(column))));
      lengths_[first + column] = tile.size();
      in_store_[first + column] = TRY(store_.allocate(tile.size()));
      return store_.write(in_store_[first + column], tile.bytes());
    });
  }

  RasterInfo info_;
  const BlockEncoder& encoder_;
  Scratch& shelf_;
  Scratch& store_;
  std::uint32_t rows_taken_ = 0;
  std::vector<std::uint64_t> on_shelf_;
  std::vector<std::uint64_t> in_store_;
  std::vector<std::uint64_t> lengths_;
};

class CogWriter {
 public:
  CogWriter(const Storage& storage, const RowBlocks& blocks, Sink& sink)
      : storage_(storage),
        blocks_(blocks),
        sink_(sink),
        metadata_(Metadata::describing(blocks.info())),
        encoder_(blocks.info(), {kCogSide, kCogSide}, storage),
        shelf_(holds_shelves_in_memory(blocks) ? std::make_unique<MemoryScratch>()
                                               : sink.make_scratch()),
        store_(sink.make_scratch()) {}

  Status write() {
    TRY(make_tiles());
    // Where the tiles begin depends on the size of the directories, but that not on the former.
    const bool is_big = offsets_from(TRY(directories(true, 0)).size()).back() > UINT32_MAX;
    TRY(sink_.append(TRY(directories(is_big, TRY(directories(is_big, 0)).size()))));
    for (std::size_t level = levels_.size(); level-- > 0;) TRY(levels_[level].copy_tiles(sink_));
    return {};
  }

 private:
  Status make_tiles() {
    const RasterInfo& info = blocks_.info();
    const std::vector<Size> sizes = OverviewBuilder::sizes_for({info.width, info.height}, kCogSide);
    for (const Size size : sizes)
      levels_.emplace_back(RasterInfo{size.width, size.height, info.bands, info.coding}, encoder_,
                           *shelf_, *store_);
    OverviewBuilder overviews(
        info, sizes,
        metadata_.colour_map[0].empty() ? OverviewBuilder::Method::mean
                                        : OverviewBuilder::Method::pick,
        [&](std::size_t level, Bytes row) { return levels_[level].add(Rows(row, row.size())); });
    using Narrowed = std::vector<OverviewBuilder::Sums>;
    return blocks_.run(
        [&](RowRange, Bytes samples) {
          return Result<Narrowed>(overviews.narrow(Rows(samples, info.row_bytes())));
        },
        [&](Bytes samples, const Narrowed& narrowed) -> Status {
          TRY(levels_[0].add(Rows(samples, info.row_bytes())));
          return overviews.add(narrowed);
        });
  }

  /// Of all tiles in the order of the file, and then where one more would begin.
  [[nodiscard]] std::vector<std::uint64_t> offsets_from(std::uint64_t start) const {
    std::vector<std::uint64_t> offsets{start + kFrameBytes};
    for (std::size_t level = levels_.size(); level-- > 0;) {
      for (const std::uint64_t length : levels_[level].lengths())
        offsets.push_back(offsets.back() + length + 2 * kFrameBytes);
    }
    return offsets;
  }

  [[nodiscard]] Result<std::vector<std::byte>> directories(bool is_big,
                                                           std::uint64_t first_tile) const {
    std::vector<std::byte> bytes;
    MemorySink sink(bytes);
    const auto file = TRY(File::create(sink, storage_.endian, is_big));
    TRY(sink.append(as_bytes(statement_of_layout())));
    const std::vector<std::uint64_t> offsets = offsets_from(first_tile);
    auto rest = std::span(offsets).first(offsets.size() - 1);
    for (const Level& level : levels_) {
      set_sample_tags(*file, level.info());
      encoder_.set_tags(*file);
      if (&level == levels_.data()) {
        metadata_.write(*file);
      } else {
        TIFFSetField(file->get(), TIFFTAG_SUBFILETYPE, FILETYPE_REDUCEDIMAGE);
        metadata_.write_meaning_of_samples(*file);
      }
      TRY(file->place_tiles(rest.last(level.lengths().size()), level.lengths()));
      rest = rest.first(rest.size() - level.lengths().size());
      TRY(file->end_image());
    }
    return bytes;
  }

  Storage storage_;
  const RowBlocks& blocks_;
  Sink& sink_;
  Metadata metadata_;
  BlockEncoder encoder_;
  std::unique_ptr<Scratch> shelf_;
  std::unique_ptr<Scratch> store_;
  std::vector<Level> levels_;
};

}  // namespace

std::uint64_t memory_for_cog(const Storage& storage, const RowBlocks& blocks) {
  const RasterInfo& info = blocks.info();
  return saturating_sum(blocks.memory(sizeof(double) / size_of(info.coding.dtype)),
                        OverviewBuilder::memory(info),
                        BlockEncoder(info, {kCogSide, kCogSide}, storage).memory() / 2 * 3,
                        holds_shelves_in_memory(blocks) ? bytes_in_shelves(info) : 0);
}

Status write_cog(const Storage& storage, const RowBlocks& blocks, Sink& sink) {
  return CogWriter(storage, blocks, sink).write();
}

}  // namespace talus::tiff
