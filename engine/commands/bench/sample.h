// The census of a corpus, and the blocks of it that the codecs are tried on.
#pragma once

#include <map>
#include <set>

#include "commands/bench/draw.h"
#include "dataset/run.h"
#include "output/in_memory.h"

namespace talus {

/// A tile of a raster, or a piece of another file as one row of bytes.
struct Excerpt {
  LoadedRaster raster;
  double chance = 1;
  std::uint64_t parts = 1;      ///< of its file
  bool has_full_tiles = false;  ///< its raster's tiles are not shrunk to fit
};

/// The rasters of a corpus, or its other files.
class Sample {
 public:
  enum class Kind : std::uint8_t { rasters, others };
  struct Census {
    std::uint64_t files = 0;
    std::uint64_t stored_bytes = 0;
    std::uint64_t plain_bytes = 0;
    std::set<DType> dtypes;
    std::uint32_t most_bands = 1;
  };

  Sample(Run& run, Kind kind) : run_(run), kind_(kind) {}

  /// Threads may call at once.
  void enter(const File& file, const std::string& path, const RasterInfo* raster);
  [[nodiscard]] const Census& census() const { return census_; }

  /// Reads blocks from all over the corpus, and holds them. The files that they come from get their
  /// records.
  Status draw_blocks(std::uint64_t seed);
  /// Draws whole rasters instead, which are read each time that they are used.
  void draw_files(std::size_t count, std::uint64_t seed);

  using Use = std::function<Status(const Excerpt&, Allowance&)>;
  /// In the order of the draw, and on one thread, so that speeds are those of an undisturbed core.
  Status for_each(const Use& use);
  /// The same for a few that are typical of where the compressed bytes are, or for all whole files.
  Status for_typical(const Use& use);
  [[nodiscard]] std::size_t files_drawn() const { return picks_of_.size(); }

 private:
  struct Entry {
    Address holder;
    std::string path;
    std::string relative;
    Size size;
    std::uint64_t stored_bytes;
    std::uint64_t plain_bytes;
    std::uint64_t part_bytes;
  };

  /// The parts along one side of a file.
  struct Cuts {
    std::uint64_t whole = 1;
    double rest = 0;  ///< the share of a part that is left over

    [[nodiscard]] std::uint64_t count() const { return whole + (rest > 0 ? 1 : 0); }
  };

  /// Across, and down.
  [[nodiscard]] std::array<Cuts, 2> cuts_in(const Entry& entry) const;
  [[nodiscard]] std::uint64_t parts_in(const Entry& entry) const;
  void add_lots(const Entry& entry, std::vector<Lot>& lots) const;
  /// From the pick of one of those lots.
  [[nodiscard]] Pick pick_of_file(const Pick& pick) const;
  void draw(std::size_t count, std::uint64_t seed);
  [[nodiscard]] Status scan_drawn(const std::function<Status(const OpenDataset&)>& read);
  Status read_tiles(const OpenDataset& dataset);
  Status read_pieces(const DiskFile& file);
  [[nodiscard]] std::vector<Address> drawn_addresses() const;
  Status use_held(std::span<const std::size_t> indices, const Use& use);

  Run& run_;
  Kind kind_;
  std::mutex mutex_;
  Census census_;
  std::set<std::string> archives_;
  std::vector<Entry> entries_;
  bool takes_whole_files_ = false;
  bool has_reported_ = false;
  std::vector<Pick> picks_;
  std::map<std::string, std::vector<std::size_t>> picks_of_;
  std::vector<std::optional<Excerpt>> held_;  // for each pick, unless its file has failed
};

/// Enters each file in one of the two. Returns how many of the others are pictures.
Result<std::uint64_t> take_census(Run& run, Sample& rasters, Sample& others);

}  // namespace talus
