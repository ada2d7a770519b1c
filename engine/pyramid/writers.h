// Where a pyramid goes: into one file, or into a folder that can be resumed and shared.
#pragma once

#include "formats/tile_stores/tile_store.h"
#include "output/output_folder.h"
#include "pyramid/builder.h"
#include "pyramid/descriptions.h"

namespace talus {

class CountingWriter : public TileWriter {
 public:
  [[nodiscard]] std::uint64_t count() const { return count_; }
  [[nodiscard]] std::uint64_t bytes() const { return bytes_; }

 protected:
  void note(std::uint64_t bytes) {
    ++count_;
    bytes_ += bytes;
  }

 private:
  std::atomic<std::uint64_t> count_ = 0;
  std::atomic<std::uint64_t> bytes_ = 0;
};

/// Whether the name is that of a PMTiles or an MBTiles file.
bool names_tile_store(std::string_view output);

/// Of the kind that the name says. The folder must be open, and both must outlive the result.
Result<std::unique_ptr<TileStore>> make_tile_store(std::string_view output, OutputFolder& folder,
                                                   Scratch& scratch);

class StoreWriter final : public CountingWriter {
 public:
  explicit StoreWriter(TileStore& store) : store_(store) {}

  [[nodiscard]] bool needs_order() const override { return true; }
  Result<Errand> commit(const PyramidTile& tile, Bytes bytes) override {
    if (bytes.empty()) return Errand();
    note(bytes.size());
    return store_.add(tile.at, bytes);
  }

 private:
  TileStore& store_;
};

class FolderWriter final : public CountingWriter {
 public:
  struct Settings {
    std::string folder;
    std::string_view extension;
    std::uint64_t recipe = 0;  ///< stands for the options
    ExistingOutput existing = ExistingOutput::fail;
  };

  FolderWriter(OutputFolder& output_folder, const TileGrid& grid, Settings settings,
               Allowance& memory)
      : output_folder_(output_folder),
        grid_(grid),
        settings_(std::move(settings)),
        memory_(memory) {}

  [[nodiscard]] bool needs_order() const override { return false; }
  Result<Errand> commit(const PyramidTile& tile, Bytes bytes) override;
  Result<bool> has(const PyramidTile& tile) override;
  Status keep_half(const PyramidTile& tile, Bytes samples) override;
  bool find_half(const PyramidTile& tile, MutableBytes samples) override;

  /// Until all tiles have arrived.
  Status wait() { return output_folder_.area()->wait(); }
  /// Fails if a description is in the way.
  Status check(const std::vector<Description>& descriptions);
  /// Removes the tiles of earlier runs that are no part of this pyramid, and then describes it.
  Status finish(const std::vector<Description>& descriptions);

 private:
  [[nodiscard]] OutputPaths paths_of(std::string_view name) const;
  [[nodiscard]] OutputPaths paths_of(Xyz tile) const;
  [[nodiscard]] OutputOrder order_for(const OutputPaths& paths, std::uint64_t recipe) const;
  [[nodiscard]] std::string half_path(Xyz tile) const;
  [[nodiscard]] std::uint64_t seal_of(const PyramidTile& tile, Bytes samples) const;
  Status write(const OutputOrder& order, Bytes bytes);
  Status mark_incomplete();

  OutputFolder& output_folder_;
  const TileGrid& grid_;
  Settings settings_;
  Allowance& memory_;
  bool is_marked_incomplete_ = false;
};

}  // namespace talus
