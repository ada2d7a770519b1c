#pragma once

// Lets the items of a flow read a raster in windows of one size, whatever its own blocks are.
//
// Where each window is made of whole blocks, it is simply read. Otherwise each block is a task that
// puts its samples on a shelf, which is a band of rows, and an item needs the shelves under it. So
// a block is decoded once, and a shelf lasts as long as an item has a use for it.

#include <deque>
#include <map>
#include <mutex>

#include "core/sink.h"
#include "raster/raster.h"

namespace talus {

class Shelves final : public Raster {
 public:
  struct Layout {
    Size window;
    std::uint64_t ahead = 0;  ///< the bytes of samples that may be under way
    /// The windows may overlap, and each is read in many parts.
    bool is_read_in_parts = false;
    bool lies_in_scratch = false;
  };

  /// `scratch` is needed if the shelves lie there and anything is read.
  Shelves(Raster& source, const Layout& layout, Scratch* scratch = nullptr);

  [[nodiscard]] Breadth breadth() const { return breadth_; }
  /// Of the shelves that so many windows may need, if they are not in scratch.
  [[nodiscard]] std::uint64_t bytes_under(std::size_t windows) const;
  /// Without what the items make of their windows.
  [[nodiscard]] std::uint64_t memory() const;

  /// For each window in its turn, row by row. What is read of it lasts as long as the needs do.
  void hold(const Window& window, Needs& needs);

  [[nodiscard]] std::optional<BlockGrid> blocks() const override { return BlockGrid{}; }
  Result<Rows> read(const Window& window, Buffer& scratch) override;

 private:
  class Shelf;

  [[nodiscard]] std::uint64_t bytes_in(Size size) const;
  std::shared_ptr<Shelf> find(std::int64_t top);

  Raster& source_;
  Layout layout_;
  Scratch* scratch_;
  bool is_direct_ = false;
  BlockGrid pieces_;
  BlockGrid shelves_;
  Breadth breadth_;
  std::size_t most_unfilled_ = 0;

  std::mutex mutex_;
  std::vector<Buffer> spare_;
  std::map<std::int64_t, std::weak_ptr<Shelf>> by_top_;
  std::deque<std::weak_ptr<Task>> newest_;
  Needs last_held_;  // the next window is likely to want them too
};

}  // namespace talus
