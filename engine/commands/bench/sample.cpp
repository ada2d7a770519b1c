#include "commands/bench/sample.h"

#include <numeric>

#include "codecs/codec.h"
#include "core/flow.h"
#include "dataset/check.h"
#include "dataset/file.h"
#include "formats/tiff/writer.h"
#include "raster/views.h"

namespace talus {
namespace {

constexpr std::uint32_t kExcerptSide = tiff::kTileSide;
constexpr std::uint64_t kExcerptOfBytes = kMiB;
/// The whole parts of a file, its right edge, its bottom edge and its corner.
constexpr std::size_t kLotsOfFile = 4;

std::uint64_t samples_in(const RasterInfo& info) {
  return info.total_bytes() / size_of(info.coding.dtype);
}

}  // namespace

void Sample::enter(const File& file, const std::string& path, const RasterInfo* raster) {
  const DiskFile& holder = *file.on_disk();
  const std::uint64_t stored = holder.bytes().size();
  Entry entry{holder.address(), path, file.address().relative, {}, stored, stored, kExcerptOfBytes};
  entry.holder.neighbours.reset();  // or all listings would stay in memory
  const std::lock_guard lock(mutex_);
  if (raster != nullptr) {
    entry.size = {raster->width, raster->height};
    entry.plain_bytes = raster->total_bytes();
    entry.part_bytes = saturating_product(kExcerptSide, kExcerptSide, raster->pixel_bytes());
    census_.dtypes.insert(raster->coding.dtype);
    census_.most_bands = std::max(census_.most_bands, raster->bands);
  }
  if (file.address().is_member()) entry.stored_bytes = std::min(stored, file.bytes().size());
  if (!file.address().is_member() || archives_.insert(holder.address().path).second)
    census_.stored_bytes += stored;
  ++census_.files;
  census_.plain_bytes = saturating_sum(census_.plain_bytes, entry.plain_bytes);
  entries_.push_back(std::move(entry));
}

std::array<Sample::Cuts, 2> Sample::cuts_in(const Entry& entry) const {
  const auto cut = [](std::uint64_t length, std::uint64_t part) {
    return Cuts{length / part, static_cast<double>(length % part) / static_cast<double>(part)};
  };
  if (takes_whole_files_) return {};
  if (kind_ == Kind::others) return {cut(entry.plain_bytes, kExcerptOfBytes), Cuts{}};
  return {cut(entry.size.width, kExcerptSide), cut(entry.size.height, kExcerptSide)};
}

std::uint64_t Sample::parts_in(const Entry& entry) const {
  const auto [across, down] = cuts_in(entry);
  return across.count() * down.count();
}

/// Half of a file's weight goes by what it takes now, so that little land in much sea is not
/// missed. Its parts share that by their size, since three of the four in a raster of 257² are
/// slivers.
void Sample::add_lots(const Entry& entry, std::vector<Lot>& lots) const {
  constexpr double kLeastClaim = 1.0 / 16;  // even a sliver takes some bytes
  const auto [across, down] = cuts_in(entry);
  double claims = 0;
  for (const auto& [rows, height] :
       {std::pair(down.whole, 1.0), {down.count() - down.whole, down.rest}}) {
    for (const auto& [columns, width] :
         {std::pair(across.whole, 1.0), {across.count() - across.whole, across.rest}}) {
      lots.push_back({rows * columns,
                      static_cast<double>(rows * columns) * std::max(width * height, kLeastClaim)});
      claims += lots.back().weight;
    }
  }
  const auto share = [](std::uint64_t part, std::uint64_t whole) {
    return static_cast<double>(part) / static_cast<double>(whole);
  };
  const double weight = share(entry.stored_bytes, census_.stored_bytes) +
                        share(entry.plain_bytes, census_.plain_bytes);
  for (Lot& lot : std::span(lots).last(kLotsOfFile)) lot.weight *= weight / claims;
}

Pick Sample::pick_of_file(const Pick& pick) const {
  const std::size_t file = pick.lot / kLotsOfFile;
  const auto [across, down] = cuts_in(entries_[file]);
  const bool is_right = pick.lot % 2 == 1;
  const bool is_bottom = pick.lot % kLotsOfFile >= 2;
  const std::uint64_t column = is_right ? across.whole : pick.part % across.whole;
  const std::uint64_t row = is_bottom  ? down.whole
                            : is_right ? pick.part
                                       : pick.part / across.whole;
  return {file, row * across.count() + column, pick.chance};
}

void Sample::draw(std::size_t count, std::uint64_t seed) {
  if (picks_.empty())
    std::ranges::sort(entries_, {},
                      [](const Entry& one) { return std::tie(one.relative, one.path); });
  std::vector<Lot> lots;
  lots.reserve(kLotsOfFile * entries_.size());
  DrawPlaces places = DrawPlaces::same;
  for (const Entry& entry : entries_) {
    add_lots(entry, lots);
    if (parts_in(entry) > 1) places = DrawPlaces::random;
  }
  picks_ = draw_parts(lots, count, places, seed);
  for (Pick& pick : picks_) pick = pick_of_file(pick);
  picks_of_.clear();
  for (std::size_t index = 0; index < picks_.size(); ++index)
    picks_of_[entries_[picks_[index].lot].path].push_back(index);
}

void Sample::draw_files(std::size_t count, std::uint64_t seed) {
  takes_whole_files_ = true;
  draw(count, seed);
}

std::vector<Address> Sample::drawn_addresses() const {
  std::vector<Address> addresses;
  std::set<std::string_view> seen;
  for (const Pick& pick : picks_) {
    const Address& holder = entries_[pick.lot].holder;
    if (seen.insert(holder.path).second) addresses.push_back(holder);
  }
  return addresses;
}

Status Sample::scan_drawn(const std::function<Status(const OpenDataset&)>& read) {
  const bool reports = !std::exchange(has_reported_, true);
  const auto read_if_drawn = [&](const OpenDataset& dataset) {
    return picks_of_.contains(dataset.record.path) ? read(dataset) : Status();
  };
  return scan_inputs(
      run_, on_rasters(read_if_drawn, nullptr), walk_addresses(drawn_addresses()),
      [&](const Record& record) { return reports && picks_of_.contains(record.path); });
}

Status Sample::read_tiles(const OpenDataset& dataset) {
  const ViewChain views = TRY(dataset.samples());
  const RasterInfo& info = views.info();
  const BlocksUnder tiles({{kExcerptSide, kExcerptSide}}, info.whole().rect());
  const std::vector<std::size_t>& indices = picks_of_.at(dataset.record.path);
  std::vector<Excerpt> excerpts;
  for (const std::size_t index : indices) {
    const Pick& pick = picks_[index];
    if (tiles.size() != parts_in(entries_[pick.lot])) return changed_while_read();
    WindowView tile(views.top(), Window::of(tiles[pick.part].within(info.whole().rect())));
    Buffer samples = TRY(dataset.memory.lend([&] {
      return RowBlocks::admit(tile, dataset.memory, "reading a block", tile.info().total_bytes())
          .and_then(&RowBlocks::load);
    }));
    excerpts.push_back({{tile.info(), std::move(samples)},
                        pick.chance,
                        tiles.size(),
                        std::min(info.width, info.height) >= kExcerptSide});
  }
  TRY(dataset.check_what_was_read(views.top()));
  for (std::size_t i = 0; i < indices.size(); ++i) held_[indices[i]] = std::move(excerpts[i]);
  return {};
}

Status Sample::read_pieces(const DiskFile& file) {
  TRY(Status(file.opened()));
  for (const std::size_t index : picks_of_.at(file.address().path)) {
    const Pick& pick = picks_[index];
    const Entry& entry = entries_[pick.lot];
    const std::uint64_t offset = pick.part * kExcerptOfBytes;
    Buffer piece(std::min(kExcerptOfBytes, entry.plain_bytes - offset));
    TRY(file.bytes().read(offset, piece.bytes()));
    RasterInfo row{static_cast<std::uint32_t>(piece.size()), 1, 1, {DType::uint8}};
    held_[index] = {{std::move(row), std::move(piece)}, pick.chance, parts_in(entry)};
  }
  return {};
}

Status Sample::draw_blocks(std::uint64_t seed) {
  if (entries_.empty()) return {};
  const std::uint64_t room = std::min(run_.memory().limit() / 8, 32 * kMiB);
  for (std::size_t count = 192;; count -= divide_up(count, 8)) {
    draw(count, seed);
    std::uint64_t bytes = 0;
    for (const Pick& pick : picks_)
      bytes += std::min(entries_[pick.lot].part_bytes, entries_[pick.lot].plain_bytes);
    if (bytes <= room || count == 1) break;
  }
  held_.resize(picks_.size());
  if (kind_ == Kind::rasters) return scan_drawn(std::bind_front(&Sample::read_tiles, this));
  return run_.for_each_file(
      walk_addresses(drawn_addresses()), [&](DiskFile& file, std::vector<Record>& records) {
        Record record{.path = file.address().path, .bytes = file.bytes().size()};
        if (settle(run_, read_pieces(file), /*named=*/true, record))
          records.push_back(std::move(record));
      });
}

Status Sample::use_held(std::span<const std::size_t> indices, const Use& use) {
  return with_threads(1, [&]() -> Status {
    Allowance memory(run_.memory());
    for (const std::size_t index : indices) {
      if (const auto& excerpt = held_[index])
        TRY(memory.lend([&] { return use(*excerpt, memory); }));
    }
    return {};
  });
}

Status Sample::for_each(const Use& use) {
  if (!takes_whole_files_) {
    std::vector<std::size_t> all(held_.size());
    std::iota(all.begin(), all.end(), 0);
    return use_held(all, use);
  }
  const auto load = [&](const OpenDataset& dataset) -> Status {
    LoadedRaster raster = TRY(load_raster(dataset));
    // The largest encoding is float64, and its buffer may have grown to twice that.
    TRY(dataset.memory.reserve(saturating_product(samples_in(raster.info), 2 * sizeof(double)),
                               "holding the encoded file"));
    return use({std::move(raster), picks_[picks_of_.at(dataset.record.path)[0]].chance},
               dataset.memory);
  };
  return with_threads(1, [&] { return scan_drawn(load); });
}

Status Sample::for_typical(const Use& use) {
  if (takes_whole_files_) return for_each(use);
  constexpr std::uint64_t kEnoughSamples = 4ULL * kExcerptSide * kExcerptSide;
  std::vector<Lot> lots(held_.size(), Lot{.weight = 1e-9});
  std::uint64_t largest = kEnoughSamples / 16;
  for (std::size_t index = 0; index < held_.size(); ++index) {
    const auto& excerpt = held_[index];
    if (!excerpt) continue;
    const Buffer packed =
        TRY(codec_for(Compression::zstd).encode({excerpt->raster.samples.bytes()}, 1));
    lots[index].weight = static_cast<double>(packed.size()) / excerpt->chance;
    largest = std::max(largest, samples_in(excerpt->raster.info));
  }
  std::vector<std::size_t> typical;
  for (const Pick& pick : draw_parts(lots, divide_up(kEnoughSamples, largest), DrawPlaces::same, 0))
    typical.push_back(pick.lot);
  return use_held(typical, use);
}

Result<std::uint64_t> take_census(Run& run, Sample& rasters, Sample& others) {
  std::atomic<std::uint64_t> pictures = 0;
  const Publish publish_failed = [&](std::span<const Record> records) {
    for (const Record& record : records) {
      if (record.failed()) run.publish({&record, 1});
    }
  };
  const auto enter = [&](DiskFile& file, std::vector<Record>& records) {
    std::atomic<bool> holds_raster = false;
    const auto enter_raster = [&](const OpenDataset& dataset) -> Status {
      const Raster* raster = TRY(dataset.document.raster());
      if (raster != nullptr && raster->info().is_picture) ++pictures;
      if (raster == nullptr || raster->info().is_picture) return {};
      rasters.enter(dataset.file, dataset.record.path, &raster->info());
      holds_raster = true;
      return {};
    };
    const auto record = visit(run, on_rasters(enter_raster, nullptr), file,
                              !file.opened() && file.address().named, publish_failed);
    if (record && record->failed()) {
      records.push_back(*record);
    } else if (record && !holds_raster && file.opened() && file.bytes().size() > 0) {
      others.enter(file, record->path, nullptr);
    }
  };
  TRY(run.for_each_file(run.inputs().walk(), enter));
  return pictures.load();
}

}  // namespace talus
