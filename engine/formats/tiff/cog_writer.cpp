// The tiles are made in the opposite order to the one in which they must lie, so they wait in
// scratch until all are there. A tile of an overview is an item like any other, and needs the tiles
// whose halves reach into it.
#include "formats/tiff/cog_writer.h"

#include "core/byte_writer.h"
#include "formats/tiff/mask_image.h"
#include "formats/tiff/metadata.h"
#include "raster/masks.h"
#include "raster/overviews.h"

namespace talus::tiff {
namespace {

constexpr std::uint32_t kCogSide = 512;
/// Each tile comes after its length, and is followed by its last four bytes again.
constexpr std::uint64_t kFrameBytes = 4;

/// What GDAL looks for between the header and the first directory.
std::string statement_of_layout(bool has_mask) {
  const std::string layout = fmt::format(
      "LAYOUT=IFDS_BEFORE_DATA\nBLOCK_ORDER=ROW_MAJOR\nBLOCK_LEADER=SIZE_AS_UINT4\n"
      "BLOCK_TRAILER=LAST_4_BYTES_REPEATED\nKNOWN_INCOMPATIBLE_EDITION=NO\n {}",
      has_mask ? "MASK_INTERLEAVED_WITH_IMAGERY=YES\n" : "");
  return fmt::format("GDAL_STRUCTURAL_METADATA_SIZE={:06} bytes\n{}", layout.size(), layout);
}

Size cog_tile(const Storage& storage) {
  const std::uint32_t side = storage.block.value_or(kCogSide);
  return {side, side};
}

/// A row of tiles waits for the next, as halves with their weights, at every level.
std::uint64_t bytes_in_halves(const RasterInfo& info, Size tile) {
  if (std::max(info.width, info.height) <= tile.width) return 0;
  return saturating_product(info.width, std::min(info.height, tile.height), info.bands,
                            sizeof(double));
}

Shelves::Layout layout_for(const RowBlocks& blocks, Size tile) {
  const std::uint64_t waiting = saturating_sum(Shelves(blocks.raster(), {tile}).bytes_under(1),
                                               bytes_in_halves(blocks.info(), tile));
  return {
      .window = tile, .ahead = blocks.ahead(), .lies_in_scratch = waiting / 12 > blocks.ahead()};
}

std::optional<MaskedRows> mask_of(const RasterInfo& info) {
  return info.mask == Mask::apart ? std::optional(MaskedRows(info)) : std::nullopt;
}

/// What the overviews are the means of.
RasterInfo averaged(RasterInfo values, bool has_mask) {
  if (has_mask) values.coding = {DType::float64};
  return values;
}

class CogWriter {
 public:
  CogWriter(const Storage& storage, const RowBlocks& blocks, Sink& sink)
      : storage_(storage),
        tile_(cog_tile(storage)),
        sink_(sink),
        mask_(mask_of(blocks.info())),
        pixel_bytes_(blocks.info().pixel_bytes()),
        values_(mask_ ? UnmaskedView(blocks.raster()).info() : blocks.info()),
        metadata_(Metadata::describing(values_)),
        encoder_(values_, tile_, storage),
        overviews_(averaged(values_, mask_.has_value()), tile_.width,
                   metadata_.colour_map[0].empty() ? OverviewLevels::Method::mean
                                                   : OverviewLevels::Method::pick),
        waiting_(layout_for(blocks, tile_).lies_in_scratch ? sink.make_scratch()
                                                           : std::make_unique<MemoryScratch>()),
        store_(sink.make_scratch()),
        shelves_(blocks.raster(), layout_for(blocks, tile_), waiting_.get()) {
    for (const Size size : overviews_.sizes()) {
      Level& level = levels_.emplace_back(
          Level{{size.width, size.height, values_.bands, values_.coding}, tile_});
      level.stored.resize(level.grid().size() * images_in_level());
    }
  }

  Status write() {
    TRY(Flow::run(shelves_.breadth(), Flow::Order::any, [this] { return next_tile(); }));
    // Where the tiles begin depends on the size of the directories, but that not on the former.
    const bool is_big = offsets_from(TRY(directories(true, 0)).size()).back() > UINT32_MAX;
    TRY(sink_.append(TRY(directories(is_big, TRY(directories(is_big, 0)).size()))));
    std::vector<ByteRange> tiles;
    for (std::size_t level = levels_.size(); level-- > 0;)
      tiles.insert(tiles.end(), levels_[level].stored.begin(), levels_[level].stored.end());
    return copy_out(*store_, tiles, sink_);
  }

 private:
  struct Tile final : Task {
    /// A part of its half, which lies within one tile of the next level.
    struct Patch {
      Rect rect;
      ByteRange values;
      ByteRange weights;
    };

    Tile(CogWriter& writer, std::size_t level, std::size_t index)
        : writer(writer), level(level), index(index), rect(writer.levels_[level].rect_of(index)) {}
    Status work() override {
      return level == 0 ? writer.make_from_samples(*this) : writer.make_from_halves(*this);
    }

    CogWriter& writer;
    std::size_t level;
    std::size_t index;
    Rect rect;
    std::vector<Patch> patches;
  };

  /// One image of the file.
  struct Level {
    RasterInfo info;
    Size tile;
    std::vector<ByteRange> stored;  ///< each with its frame, and followed by its mask's tile
    std::map<std::size_t, std::shared_ptr<Tile>> recent;

    [[nodiscard]] BlocksUnder grid() const { return {{tile}, info.whole().rect()}; }
    [[nodiscard]] Rect rect_of(std::size_t index) const {
      return grid()[index].within(info.whole().rect());
    }
    [[nodiscard]] std::size_t across() const { return divide_up(info.width, tile.width); }
    [[nodiscard]] std::size_t index_of(const Rect& rect) const {
      return rect.top / tile.height * across() + rect.left / tile.width;
    }
  };

  [[nodiscard]] std::size_t images_in_level() const { return mask_ ? 2 : 1; }

  /// Row by row, with a parent after its last child.
  std::shared_ptr<Task> next_tile() {
    std::shared_ptr<Tile> tile = last_ ? parent_after(*last_) : nullptr;
    if (!tile && taken_ == levels_[0].grid().size()) return nullptr;
    if (!tile) {
      tile = std::make_shared<Tile>(*this, 0, taken_++);
      shelves_.hold(Window::of(tile->rect), tile->needs);
    }
    Level& level = levels_[tile->level];
    level.recent[tile->index] = last_ = tile;
    if (level.recent.size() > 3 * level.across()) level.recent.erase(level.recent.begin());
    return tile;
  }

  std::shared_ptr<Tile> parent_after(const Tile& child) {
    const Level& level = levels_[child.level];
    const Rect& rect = child.rect;
    const auto is_last = [this](std::int64_t end, std::int64_t side) {
      return end == side || end % (2L * tile_.width) == 0;
    };
    if (&level == &levels_.back() || !is_last(rect.right, level.info.width) ||
        !is_last(rect.bottom, level.info.height))
      return nullptr;
    auto parent = std::make_shared<Tile>(
        *this, child.level + 1, levels_[child.level + 1].index_of({rect.left / 2, rect.top / 2}));
    const BlocksUnder children({tile_}, level.info.whole().rect().within(
                                            {2 * parent->rect.left - 1, 2 * parent->rect.top - 1,
                                             rect.right, rect.bottom}));
    for (std::size_t number = 0; number < children.size(); ++number)
      parent->needs.push_back(level.recent.at(level.index_of(children[number])));
    return parent;
  }

  static Result<ByteRange> put(Scratch& scratch, Bytes bytes) {
    if (bytes.empty()) return ByteRange{};
    const std::uint64_t offset = TRY(scratch.allocate(bytes.size()));
    TRY(scratch.write(offset, bytes));
    return ByteRange{offset, bytes.size()};
  }

  Status take_back(ByteRange range, Buffer& out) {
    if (range.length == 0) return {};
    TRY(waiting_->read(range.offset, out.reset(range.length)));
    waiting_->release(range.offset, range.length);
    return {};
  }

  Status leave_for_parents(Tile& tile, const Sums& half) {
    const BlocksUnder parents({tile_}, half.rect);
    for (std::size_t number = 0; number < parents.size(); ++number) {
      const Sums cut =
          parents.size() > 1 ? overviews_.part_of(half, parents[number].within(half.rect)) : Sums();
      const Sums& part = parents.size() > 1 ? cut : half;
      Tile::Patch& patch = tile.patches.emplace_back(Tile::Patch{part.rect});
      patch.values = TRY(put(*waiting_, part.values.bytes()));
      patch.weights = TRY(put(*waiting_, part.weights.bytes()));
    }
    return {};
  }

  Status make_from_samples(Tile& tile) {
    const Needs held = std::exchange(tile.needs, {});
    Buffer room;
    const Rows samples = TRY(shelves_.read(Window::of(tile.rect), room));
    if (levels_.size() > 1) {
      const Buffer marked = mask_ ? mask_->marked(samples) : Buffer();
      const Rows rows = mask_ ? Rows(marked.bytes(), marked.size() / samples.count()) : samples;
      TRY(leave_for_parents(tile, overviews_.half_of(tile.rect, rows)));
    }
    return store(tile, samples);
  }

  Status make_from_halves(Tile& tile) {
    const Needs children = std::exchange(tile.needs, {});
    std::vector<std::pair<Rect, Tile::Patch>> patches;
    for (const auto& need : children) {
      const auto& child = dynamic_cast<const Tile&>(*need);
      for (const Tile::Patch& patch : child.patches) {
        if (patch.rect.within(tile.rect) == patch.rect) patches.emplace_back(child.rect, patch);
      }
    }
    Sums sums = overviews_.zeros(tile.rect, std::ranges::any_of(patches, [](const auto& one) {
                                   return one.second.weights.length > 0;
                                 }));
    for (const auto& [child, patch] : patches) {
      Sums part{patch.rect};
      TRY(take_back(patch.values, part.values));
      TRY(take_back(patch.weights, part.weights));
      overviews_.add(part, child, tile.level, sums);
    }
    if (tile.level + 1 < levels_.size())
      TRY(leave_for_parents(tile, overviews_.half_of(sums, tile.level)));
    Buffer means = overviews_.means_of(std::move(sums));
    if (mask_) means = mask_->masked_again(means);
    return store(tile, Rows(means.bytes(), tile.rect.width() * pixel_bytes_));
  }

  Status store(const Tile& tile, Rows samples) {
    const auto stored =
        std::span(levels_[tile.level].stored).subspan(tile.index * images_in_level());
    const Buffer values = mask_ ? mask_->values_of(samples) : Buffer();
    const Rows rows = mask_ ? Rows(values.bytes(), values.size() / samples.count()) : samples;
    stored[0] = TRY(put_in_frame(TRY(encoder_.encode(rows))));
    if (mask_) stored[1] = TRY(put_in_frame(mask_->deflated_bits(samples, tile_)));
    return {};
  }

  Result<ByteRange> put_in_frame(const Buffer& encoded) {
    const Buffer framed(encoded.size() + 2 * kFrameBytes);
    copy_bytes(ByteWriter().u32le(encoded.size()).written(), framed.bytes());
    copy_bytes(encoded.bytes(), framed.bytes().subspan(kFrameBytes));
    copy_bytes(encoded.bytes().last(kFrameBytes), framed.bytes().last(kFrameBytes));
    return put(*store_, framed.bytes());
  }

  /// Of all tiles in the order of the file, and then where one more would begin.
  [[nodiscard]] std::vector<std::uint64_t> offsets_from(std::uint64_t start) const {
    std::vector<std::uint64_t> offsets{start + kFrameBytes};
    for (std::size_t level = levels_.size(); level-- > 0;) {
      for (const ByteRange& tile : levels_[level].stored)
        offsets.push_back(offsets.back() + tile.length);
    }
    return offsets;
  }

  [[nodiscard]] Result<std::vector<std::byte>> directories(bool is_big,
                                                           std::uint64_t first_tile) const {
    std::vector<std::byte> bytes;
    MemorySink sink(bytes);
    const auto file = TRY(File::create(sink, storage_.endian, is_big));
    TRY(sink.append(as_bytes(statement_of_layout(mask_.has_value()))));
    const std::vector<std::uint64_t> offsets = offsets_from(first_tile);
    // GDAL's order is the image, its mask, the overviews, and their masks.
    for (const auto& [first, end] :
         {std::pair<std::size_t, std::size_t>(0, 1), {1, levels_.size()}}) {
      for (std::size_t image = 0; image < images_in_level(); ++image) {
        for (std::size_t level = first; level < end; ++level) {
          set_tags(*file, level, /*is_mask=*/image == 1);
          TRY(place_tiles(*file, level, image, offsets));
          TRY(file->end_image());
        }
      }
    }
    return bytes;
  }

  void set_tags(File& file, std::size_t level, bool is_mask) const {
    const RasterInfo& info = levels_[level].info;
    if (is_mask) {
      set_mask_tags(file, {info.width, info.height}, /*is_overview=*/level > 0);
      TIFFSetField(file.get(), TIFFTAG_TILEWIDTH, tile_.width);
      TIFFSetField(file.get(), TIFFTAG_TILELENGTH, tile_.height);
      return;
    }
    set_sample_tags(file, info);
    encoder_.set_tags(file);
    if (level == 0) return metadata_.write(file);
    TIFFSetField(file.get(), TIFFTAG_SUBFILETYPE, FILETYPE_REDUCEDIMAGE);
    metadata_.write_meaning_of_samples(file);
  }

  Status place_tiles(File& file, std::size_t level, std::size_t image,
                     std::span<const std::uint64_t> offsets) const {
    for (const Level& coarser : std::span(levels_).subspan(level + 1))
      offsets = offsets.subspan(coarser.stored.size());
    const std::vector<ByteRange>& stored = levels_[level].stored;
    std::vector<std::uint64_t> starts;
    std::vector<std::uint64_t> lengths;
    for (std::size_t index = image; index < stored.size(); index += images_in_level()) {
      starts.push_back(offsets[index]);
      lengths.push_back(stored[index].length - 2 * kFrameBytes);
    }
    return file.place_blocks(starts, lengths);
  }

  Storage storage_;
  Size tile_;
  Sink& sink_;
  std::optional<MaskedRows> mask_;
  std::size_t pixel_bytes_;  // with the mask
  RasterInfo values_;        // without it
  Metadata metadata_;
  BlockEncoder encoder_;
  OverviewLevels overviews_;
  std::unique_ptr<Scratch> waiting_;
  std::unique_ptr<Scratch> store_;
  Shelves shelves_;
  std::vector<Level> levels_;
  std::size_t taken_ = 0;
  std::shared_ptr<Tile> last_;
};

}  // namespace

std::uint64_t memory_for_cog(const Storage& storage, const RowBlocks& blocks) {
  const RasterInfo& info = blocks.info();
  const Size tile = cog_tile(storage);
  const Shelves::Layout layout = layout_for(blocks, tile);
  const Shelves shelves(blocks.raster(), layout);
  const auto [items, threads] = shelves.breadth();
  const std::uint64_t samples = saturating_product(std::min(info.width, tile.width),
                                                   std::min(info.height, tile.height), info.bands);
  // Sums and their weights, which are gone before the tile is encoded.
  const std::uint64_t copies = info.mask == Mask::apart ? 5 : 3;
  const std::uint64_t sums =
      bytes_in_halves(info, tile) > 0 ? copies * samples * sizeof(double) : 0;
  const std::uint64_t encoding =
      saturating_sum(BlockEncoder(info, tile, storage).memory(),
                     (copies - 1) * samples * size_of(info.coding.dtype));
  return saturating_sum(shelves.memory(), saturating_product(threads, std::max(sums, encoding)),
                        layout.lies_in_scratch || sums == 0
                            ? 0
                            : saturating_sum(bytes_in_halves(info, tile), items * sums / 6));
}

Status write_cog(const Storage& storage, const RowBlocks& blocks, Sink& sink) {
  return CogWriter(storage, blocks, sink).write();
}

}  // namespace talus::tiff
