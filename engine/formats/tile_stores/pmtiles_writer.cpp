// The zooms arrive mixed, but the file has the low ones first. So the tiles and their entries wait
// in scratch, and memory does not grow with their number.
#include <map>

#include "codecs/deflate.h"
#include "core/hash.h"
#include "core/json_writer.h"
#include "formats/tile_stores/pmtiles_layout.h"
#include "formats/tile_stores/tile_store.h"
#include "geo/hilbert.h"

namespace talus::pmtiles {
namespace {

constexpr std::size_t kEntriesInPage = 4096;

std::vector<std::byte> gzipped(Bytes bytes) {
  Buffer room;
  const Bytes packed = deflate(Framing::gzip, 6, bytes, room);
  return {packed.begin(), packed.end()};
}

Header describe(const TileSet& set) {
  const auto fixed = [](double degrees) {
    return static_cast<std::int32_t>(std::lround(degrees * 1e7));
  };
  return {.type = set.is_png()    ? TileType::png
                  : set.is_webp() ? TileType::webp
                                  : TileType::other,
          .min_zoom = static_cast<std::uint8_t>(set.min_zoom),
          .max_zoom = static_cast<std::uint8_t>(set.max_zoom),
          .bounds = {fixed(set.bounds.west), fixed(set.bounds.south), fixed(set.bounds.east),
                     fixed(set.bounds.north)},
          .centre_zoom = static_cast<std::uint8_t>(set.centre_zoom),
          .centre = {fixed(set.centre[0]), fixed(set.centre[1])}};
}

std::string metadata_of(const TileSet& set) {
  Fields fields{{"name", set.name}, {"format", set.format}, {"tileSize", set.tile_size}};
  if (!set.attribution.empty()) fields.push_back({"attribution", set.attribution});
  if (!set.encoding.empty()) fields.push_back({"encoding", set.encoding});
  if (set.complete_zoom) fields.push_back({"complete_zoom", *set.complete_zoom});
  return to_json(fields);
}

class Writer final : public TileStore {
 public:
  explicit Writer(Scratch& scratch) : scratch_(scratch) {}

  Result<Errand> add(Xyz tile, Bytes bytes) override {
    Errand errand;
    const Entry entry{hilbert_id(tile), TRY(spool_once(bytes, errand)),
                      static_cast<std::uint32_t>(bytes.size()), 1};
    Zoom& zoom = zooms_.at(tile.zoom);
    ++tiles_;
    if (Entry* last = zoom.page.empty() ? nullptr : &zoom.page.back();
        last != nullptr && last->offset == entry.offset && last->id + last->run == entry.id) {
      ++last->run;
      return errand;
    }
    if (zoom.page.size() == kEntriesInPage)
      zoom.full_pages.push_back(
          TRY(spool(std::as_bytes(std::span<const Entry>(std::exchange(zoom.page, {}))))));
    zoom.page.push_back(entry);
    ++entries_;
    return errand;
  }

  Status finish(const TileSet& set, Sink& sink) override {
    Header header = describe(set);
    const std::vector<std::byte> root = TRY(make_directories(header));
    const std::vector<std::byte> metadata = gzipped(as_bytes(metadata_of(set)));
    header.root = {kHeaderSize, root.size()};
    header.metadata = {kHeaderSize + root.size(), metadata.size()};
    header.leaves.offset = header.metadata.offset + metadata.size();
    header.data.offset = header.leaves.offset + header.leaves.length;
    header.tiles = tiles_;
    header.entries = entries_;
    TRY(sink.append(encode_header(header).written()));
    TRY(sink.append(root));
    TRY(sink.append(metadata));
    constexpr std::size_t kMostAtOnce = 1 << 16;
    std::vector<ByteRange> ranges = leaves_;
    TRY(for_each_entry([&](const Entry& entry, std::optional<std::uint64_t> spooled) {
      if (spooled) ranges.push_back({*spooled, entry.length});
      return ranges.size() < kMostAtOnce ? Status()
                                         : copy_out(scratch_, std::exchange(ranges, {}), sink);
    }));
    return copy_out(scratch_, ranges, sink);
  }

 private:
  struct Zoom {
    std::vector<std::uint64_t> full_pages;
    std::vector<Entry> page;  ///< whose offsets are in scratch
  };

  Result<std::uint64_t> spool(Bytes bytes) {
    const std::uint64_t offset = TRY(scratch_.allocate(bytes.size()));
    TRY(scratch_.write(offset, bytes));
    return offset;
  }

  /// Tiles that repeat, such as those of the sea, do so often. So the others may be forgotten.
  Result<std::uint64_t> spool_once(Bytes bytes, Errand& errand) {
    constexpr std::size_t kMostRemembered = 1 << 16;
    if (seen_.size() >= repeated_.size() + kMostRemembered) {
      std::erase_if(seen_, [&](const auto& known) { return !repeated_.contains(known.second); });
    }
    const auto [known, is_new] = seen_.try_emplace(digest_of(bytes));
    if (is_new) {
      known->second = TRY(scratch_.allocate(bytes.size()));
      errand = [this, bytes, offset = known->second] { return scratch_.write(offset, bytes); };
    } else {
      repeated_.try_emplace(known->second);
    }
    return known->second;
  }

  /// In the order of the file, with their offsets there. The first with given bytes is told where
  /// they lie in scratch.
  Status for_each_entry(
      const std::function<Status(const Entry&, std::optional<std::uint64_t> spooled)>& visit) {
    for (auto& [spooled, final] : repeated_) final.reset();
    std::uint64_t end = 0;
    const auto visit_page = [&](std::span<const Entry> page) -> Status {
      for (const Entry& entry : page) {
        const auto shared = repeated_.find(entry.offset);
        const bool is_first = shared == repeated_.end() || !shared->second;
        const std::uint64_t offset =
            is_first ? std::exchange(end, end + entry.length) : *shared->second;
        if (shared != repeated_.end()) shared->second = offset;
        TRY(visit({entry.id, offset, entry.length, entry.run},
                  is_first ? std::optional(entry.offset) : std::nullopt));
      }
      return {};
    };
    std::vector<Entry> page(kEntriesInPage);
    for (const Zoom& zoom : zooms_) {
      for (const std::uint64_t offset : zoom.full_pages) {
        TRY(scratch_.read(offset, std::as_writable_bytes(std::span(page))));
        TRY(visit_page(page));
      }
      TRY(visit_page(zoom.page));
    }
    return {};
  }

  /// Returns the root. An entry takes at most 16 bytes or so, and a thousand always fit.
  Result<std::vector<std::byte>> make_directories(Header& header) {
    constexpr std::uint64_t kMostInRoot = 900;
    const std::uint64_t in_leaf =
        std::max<std::uint64_t>(kEntriesInPage, divide_up(entries_, kMostInRoot));
    std::vector<Entry> root;
    std::vector<Entry> leaf;
    const auto end_leaf = [&]() -> Status {
      const std::vector<std::byte> bytes = gzipped(encode_directory(leaf).written());
      root.push_back(
          {leaf[0].id, header.leaves.length, static_cast<std::uint32_t>(bytes.size()), 0});
      leaves_.push_back({TRY(spool(bytes)), bytes.size()});
      header.leaves.length += bytes.size();
      leaf.clear();
      return {};
    };
    TRY(for_each_entry([&](const Entry& entry, std::optional<std::uint64_t> spooled) -> Status {
      if (leaf.size() == in_leaf) TRY(end_leaf());
      leaf.push_back(entry);
      header.contents += spooled ? 1 : 0;
      header.data.length += spooled ? entry.length : 0;
      return {};
    }));
    if (auto alone = gzipped(encode_directory(leaf).written());
        root.empty() && kHeaderSize + alone.size() <= kFirstRequest)
      return alone;
    TRY(end_leaf());
    return gzipped(encode_directory(root).written());
  }

  Scratch& scratch_;
  std::array<Zoom, kMostZoom + 1> zooms_;
  std::map<Digest, std::uint64_t> seen_;
  std::map<std::uint64_t, std::optional<std::uint64_t>> repeated_;  // from scratch to the file
  std::vector<ByteRange> leaves_;
  std::uint64_t tiles_ = 0;
  std::uint64_t entries_ = 0;
};

}  // namespace

std::unique_ptr<TileStore> make_store(Scratch& scratch) {
  return std::make_unique<Writer>(scratch);
}

}  // namespace talus::pmtiles
