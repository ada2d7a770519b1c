#include "core/json_reader.h"
#include "core/text.h"
#include "formats/tile_stores/pmtiles_layout.h"
#include "formats/tile_stores/tile_container.h"
#include "geo/hilbert.h"

namespace talus::pmtiles {
namespace {

constexpr std::uint64_t kMostInflated = 32 * kMiB;
constexpr std::uint64_t kMostTiles = 200'000'000;
constexpr int kMostDepth = 4;

Result<Buffer> bytes_of(const Source& file, std::uint64_t offset, std::uint64_t length) {
  TRY(file.require(offset, length, "a part of the PMTiles file"));
  Buffer bytes(length);
  TRY(file.read(offset, bytes.bytes()));
  return bytes;
}

class Reader final : public TileContainer {
 public:
  explicit Reader(const Header& header) : header_(header) {}

  Status list(const Source& file, Findings& findings) {
    TRY(check_sections(file, findings));
    TRY(add_directory(file, header_.root, 0));
    if ((header_.tiles != 0 && header_.tiles != size()) ||
        (header_.entries != 0 && header_.entries != entries_.size())) {
      return fail(
          Code::inconsistent_field,
          "the PMTiles header counts {} tiles in {} entries, but the directories have {} in {}",
          header_.tiles, header_.entries, size(), entries_.size());
    }
    if (used_ != header_.data.length) {
      findings.warn(fail(Code::trailing_bytes, "the last {} of the tile data belong to no tile",
                         count_of(header_.data.length - used_, "byte")));
    }
    if (size() > kMostTiles)
      return inapplicable(Code::limit_exceeded,
                          "its directories are sound, but it has over {} tiles", kMostTiles);
    extension_ = TRY(read_metadata(file, findings));
    return {};
  }

  [[nodiscard]] std::size_t size() const override { return ends_.empty() ? 0 : ends_.back(); }

  [[nodiscard]] Member member(std::size_t index) const override {
    const std::size_t at = entry_with(index);
    const Entry& entry = entries_[at];
    const Xyz tile = tile_of_hilbert_id(entry.id + entry.run - (ends_[at] - index)).value_or(Xyz{});
    return {tile_path(tile, extension_), entry.length,
            header_.tile_compression > Squeeze::gzip ? "Talus does not read this compression" : ""};
  }

  [[nodiscard]] Result<std::unique_ptr<MemberStream>> open(std::size_t index,
                                                           const Source& file) const override {
    const Entry& entry = entries_[entry_with(index)];
    return stream_of(TRY(bytes_of(file, header_.data.offset + entry.offset, entry.length)),
                     header_.tile_compression == Squeeze::gzip);
  }

  [[nodiscard]] std::optional<std::size_t> index_of(Xyz tile) const override {
    const std::uint64_t id = hilbert_id(tile);
    const auto after = std::ranges::upper_bound(entries_, id, {}, &Entry::id);
    if (after == entries_.begin()) return std::nullopt;
    const std::size_t at = after - entries_.begin() - 1;
    const std::uint64_t end = entries_[at].id + entries_[at].run;
    return id < end ? std::optional(ends_[at] - (end - id)) : std::nullopt;
  }

 private:
  [[nodiscard]] std::size_t entry_with(std::size_t index) const {
    return std::ranges::upper_bound(ends_, index) - ends_.begin();
  }

  Status check_sections(const Source& file, Findings& findings) const {
    std::array sections{header_.root, header_.metadata, header_.leaves, header_.data};
    std::ranges::sort(sections, {}, &ByteRange::offset);
    std::uint64_t end = kHeaderSize;
    for (const auto& [offset, length] : sections) {
      if (length == 0) continue;
      TRY(file.require(offset, length, "a section of the PMTiles file"));
      if (offset < std::exchange(end, offset + length))
        return fail_at(offset, Code::invalid_field_value,
                       "two sections of the PMTiles file overlap");
    }
    if (header_.root.offset + header_.root.length > kFirstRequest) {
      findings.warn(
          fail(Code::inconsistent_field,
               "the root directory lies beyond the first {} bytes, where web maps look for it",
               kFirstRequest));
    }
    if (end < file.size())
      findings.warn(fail_at(end, Code::trailing_bytes,
                            "the PMTiles file goes on for {} after its end",
                            count_of(file.size() - end, "byte")));
    if (header_.tile_compression > Squeeze::zstd || header_.type > TileType::newest) {
      return fail(Code::invalid_field_value,
                  "the PMTiles header names an unknown type or compression of tiles");
    }
    if (header_.tile_compression > Squeeze::gzip)
      findings.warn(fail(Code::unsupported_compression,
                         "the tiles are in Brotli or Zstandard, so they were not checked"));
    if (header_.directories == Squeeze::none || header_.directories == Squeeze::gzip) return {};
    return fail(Code::unsupported_compression,
                "the PMTiles directories have compression {}, and Talus reads gzip",
                static_cast<int>(header_.directories));
  }

  Result<Buffer> unpacked(const Source& file, const ByteRange& section) const {
    const auto stream =
        stream_of(TRY(bytes_of(file, section.offset, std::min(section.length, kMostInflated))),
                  header_.directories == Squeeze::gzip);
    return stream->read_all([&](std::uint64_t size) {
      return size > kMostInflated ? fail_at(section.offset, Code::limit_exceeded,
                                            "a directory may have {}", format_size(kMostInflated))
                                  : Status();
    });
  }

  Status add_directory(const Source& file, const ByteRange& section, int depth) {
    const auto invalid = [&](std::string_view what) {
      return fail_at(section.offset, Code::invalid_field_value, "a PMTiles directory {}", what);
    };
    const std::vector<Entry> entries = TRY(parse_directory(TRY(unpacked(file, section)).bytes()));
    if (depth == kMostDepth || (entries.empty() && depth > 0))
      return invalid("is empty, or leads in circles");
    for (const Entry& entry : entries) {
      const ByteRange& home = entry.run == 0 ? header_.leaves : header_.data;
      if (entry.length == 0 || saturating_sum(entry.offset, entry.length) > home.length)
        return invalid("points outside its section");
      if (entry.id < next_id_) return invalid("is out of order");
      if (entry.run == 0) {
        next_id_ = entry.id;
        TRY(add_directory(file, {home.offset + entry.offset, entry.length}, depth + 1));
        continue;
      }
      next_id_ = saturating_sum(entry.id, entry.run);
      const auto last = tile_of_hilbert_id(next_id_ - 1);
      if (!last || last->zoom > header_.max_zoom ||
          tile_of_hilbert_id(entry.id)->zoom < header_.min_zoom)
        return invalid("has a tile outside the header's zooms");
      if (header_.is_clustered && entry.offset > used_)
        return invalid("leaves a gap between its tiles");
      used_ = std::max(used_, entry.offset + entry.length);
      ends_.push_back(size() + entry.run);
      entries_.push_back(entry);
    }
    return {};
  }

  /// Returns the tiles' extension. The header has no type for MTI1 and TIFF, so the metadata or the
  /// tiles must tell.
  Result<std::string_view> read_metadata(const Source& file, Findings& findings) {
    MemoryBudget budget(8 * kMostInflated);
    Allowance memory(budget);
    const Buffer text =
        header_.metadata.length > 0 ? TRY(unpacked(file, header_.metadata)) : Buffer();
    const auto metadata = text.size() > 0 ? parse_json(as_text(text.bytes()), memory) : Value();
    if (!metadata) return about("the PMTiles metadata", metadata.error());
    const auto& [west, south, east, north] = header_.bounds;
    Fields fields{
        {"minzoom", header_.min_zoom},
        {"maxzoom", header_.max_zoom},
        {"bounds", std::array{west / 1e7, south / 1e7, east / 1e7, north / 1e7}},
        {"center", List{header_.centre[0] / 1e7, header_.centre[1] / 1e7, header_.centre_zoom}}};
    for (const char* name : {"name", "attribution", "encoding", "complete_zoom"})
      fields.push_back({name, (*metadata)[name]});
    describe(std::move(fields));
    constexpr std::array kFormats{"", "pbf", "png", "jpg", "webp", "avif"};
    const auto type = static_cast<std::size_t>(header_.type);
    const std::string_view typed = type < kFormats.size() ? tile_extension(kFormats.at(type)) : "";
    const std::string_view named = tile_extension((*metadata)["format"].text());
    if (header_.type != TileType::other && !named.empty() && typed != named) {
      findings.warn(
          fail(Code::inconsistent_field,
               "the PMTiles metadata says that the tiles are {}, but its header has type {}", named,
               type));
    }
    if (header_.type != TileType::other || !named.empty()) return typed.empty() ? named : typed;
    for (std::size_t index = 0; index < std::min<std::size_t>(size(), 4); ++index) {
      std::array<std::byte, 4> start{};
      if (as_text(TRY(open(index, file))->read(start).value_or(Bytes())) == "MTI1")
        return tile_extension("mti");
    }
    return "";
  }

  Header header_;
  std::vector<Entry> entries_;
  std::vector<std::uint64_t> ends_;  // how many tiles there are up to each entry's end
  std::string_view extension_;
  std::uint64_t next_id_ = 0;
  std::uint64_t used_ = 0;
};

}  // namespace

Result<std::shared_ptr<const Container>> read(const Source& file, Findings& findings) {
  TRY(file.require(0, kHeaderSize, "the PMTiles header"));
  const auto reader = std::make_shared<Reader>(TRY(parse_header(file.head())));
  TRY(reader->list(file, findings));
  return reader;
}

}  // namespace talus::pmtiles
