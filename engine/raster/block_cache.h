// The decoded blocks of all inputs of a job, within one limit on memory.
//
// A block is decoded by a task of its own if it is asked for ahead, and else by the first thread
// that wants it. It makes way when the limit is reached, or earlier if the job has moved past it,
// so that a job takes the memory that its work needs and no more.
#pragma once

#include <atomic>
#include <functional>
#include <list>
#include <map>
#include <memory>
#include <mutex>
#include <vector>

#include "core/flow.h"
#include "raster/decoded_window.h"

namespace talus {

/// Where the cache gets its samples. Threads may call at the same time.
class BlockSupply : Pinned {
 public:
  using Use = std::function<Status(Raster&, Allowance&)>;

  virtual ~BlockSupply() = default;

  /// The part of an input that can ever be wanted. It lies within the input.
  [[nodiscard]] virtual Rect window_of(std::size_t input) const = 0;
  /// If not, it is read once, from end to end.
  [[nodiscard]] virtual bool is_read_in_blocks(std::size_t input) const = 0;
  /// May call `use` again if memory was short.
  virtual Status try_to_read(std::size_t input, const Use& use) = 0;
  /// The job cannot do without what failed to be read.
  virtual Failure blame(std::size_t input, const Error& error) = 0;

  Status read(std::size_t input, const Use& use) {
    const Status status = try_to_read(input, use);
    return status ? status : blame(input, status.error());
  }
  /// It has been seen through a void of an input that lies on it.
  virtual void note_shown(std::size_t input) = 0;
};

class BlockCache;

/// An input that the job still has a use for.
class CachedInput final : public Task {
 public:
  CachedInput(BlockCache& cache, std::size_t index) : cache_(cache), index_(index) {}
  ~CachedInput() override;

  [[nodiscard]] std::size_t index() const { return index_; }
  /// Must come before any reading. Threads that call it meanwhile help.
  Status open();
  [[nodiscard]] bool is_open() const { return is_open_; }
  /// Adds the blocks that reading `wanted` will take, as far as the cache has room for them.
  void ask(const Rect& wanted, Needs& needs) const;

  /// Calls `visit` with the parts of `wanted` that lie in the input's window.
  Status for_each_part(const Rect& wanted, const VisitPart& visit) const;
  /// For samples that are held as floats. It may also say so of a void near `wanted`.
  [[nodiscard]] Result<bool> has_voids(const Rect& wanted) const;
  void note_shown() const;

 private:
  friend class BlockCache;
  struct Block;

  Status work() override { return open(); }
  Status prepare(Raster& raster, Allowance& memory);
  /// Null if it is wanted only `ahead`, and there is no room.
  std::shared_ptr<Block> block_at(const Rect& rect, bool is_ahead) const;
  void drop_decoded();

  BlockCache& cache_;
  std::size_t index_;
  Once once_;
  Status opened_;
  std::atomic<bool> is_open_ = false;
  Rect window_;
  BlockGrid grid_;
  std::unique_ptr<DecodedWindow> decoded_;
  mutable std::mutex mutex_;
  mutable std::map<std::array<std::int64_t, 2>, std::weak_ptr<Block>> blocks_;  // by top and left
  mutable std::size_t blocks_to_prune_at_ = 0;
  mutable std::map<std::array<std::int64_t, 2>, bool> square_has_voids_;
};
using CachedInputs = std::vector<std::shared_ptr<CachedInput>>;

class BlockCache {
 public:
  struct Settings {
    Coding coding;  ///< of the samples as they are held
    std::uint32_t bands = 1;
    bool drops_infinities = false;
    std::uint64_t memory = 0;
    /// The part of `memory` that inputs which are read in order may take.
    std::uint64_t memory_for_windows = 0;
  };

  BlockCache(std::size_t inputs, const Settings& settings, BlockSupply& supply, Scratch& scratch)
      : settings_(settings), supply_(supply), scratch_(scratch), inputs_(inputs) {}

  /// Reads nothing yet. Threads may call at the same time.
  std::shared_ptr<CachedInput> hold(std::size_t input);
  /// A job that sweeps across its inputs calls this at each step. A block that a whole step did not
  /// use lies behind it.
  void advance();

 private:
  friend class CachedInput;
  using Block = CachedInput::Block;
  using Blocks = std::list<std::shared_ptr<Block>>;

  [[nodiscard]] std::uint64_t pixel_bytes() const {
    return settings_.bands * size_of(settings_.coding.dtype);
  }
  /// False if it is wanted only `ahead`, and there is no room.
  bool add(const std::shared_ptr<Block>& block, bool is_ahead);
  void touch(Block& block);
  void leave_behind(Block& block);
  /// Moves blocks to `dropped`, for the caller to free once it has unlocked.
  bool make_room(std::uint64_t bytes, Blocks& dropped);
  /// Empty if it does not fit.
  Buffer room_for_window(std::uint64_t bytes);
  void take_back(Buffer room);

  Settings settings_;
  BlockSupply& supply_;
  Scratch& scratch_;
  std::mutex mutex_;  // finding a block takes only its input's
  std::vector<std::weak_ptr<CachedInput>> inputs_;
  Blocks by_age_;  // the least recently used first
  std::uint64_t step_ = 2;
  std::uint64_t in_blocks_ = 0;
  std::uint64_t in_windows_ = 0;
  std::vector<Buffer> spare_windows_;
};

/// The blocks of `grid` joined until each is worth a lookup, if `window` is all that is read.
BlockGrid joined_blocks(BlockGrid grid, const Rect& window, std::uint64_t pixel_bytes);

}  // namespace talus
