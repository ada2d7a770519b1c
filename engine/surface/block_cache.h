// The decoded samples of the inputs that are in use.
//
// An input is read from end to end when it is first wanted, because only then is it known to be
// sound. Its samples stay for as long as someone holds a lease on it: in memory while there is
// room, and else in scratch, in strips that keep any window cheap to read.
#pragma once

#include <memory>
#include <mutex>

#include "bytes/scratch.h"
#include "core/memory_budget.h"
#include "core/parallel.h"
#include "raster/raster.h"
#include "surface/input_grid.h"

namespace talus {

/// Opens an input, calls `use`, and verifies the input. Threads call it at the same time.
using UseRaster = std::function<Status(Raster&, Allowance&)>;
using ReadInput = std::function<Status(std::size_t input, const UseRaster& use)>;

class BlockCache;

class Lease {
 public:
  Lease(BlockCache& cache, std::size_t input) : cache_(cache), input_(input) {}
  Lease(const Lease&) = delete;
  Lease& operator=(const Lease&) = delete;
  ~Lease() { release(); }

  [[nodiscard]] std::size_t input() const { return input_; }
  /// Decodes the input, or helps the thread that is at it.
  Status load();

  /// Calls `visit` with the parts of `wanted` that are held, which count in the input's samples.
  Status for_each_part(const Rect& wanted,
                       const std::function<void(const Rect&, Rows)>& visit) const;

 private:
  Status decode(Raster& raster, Allowance& memory);
  Status store(RowRange rows, Rows samples);
  [[nodiscard]] Rect strip_at(std::int64_t column) const;
  [[nodiscard]] std::uint64_t offset_of(const Rect& strip, std::int64_t row) const;
  void release();

  BlockCache& cache_;
  std::size_t input_;
  Once once_;
  Status loaded_;
  Rect held_;
  std::uint64_t bytes_ = 0;
  Buffer resident_;
  std::optional<std::uint64_t> spilled_;
};

using Leases = std::vector<std::shared_ptr<Lease>>;

class BlockCache {
 public:
  struct Settings {
    Coding coding;  ///< of the samples as they are held
    std::uint32_t bands = 1;
    bool drops_infinities = false;
    std::uint64_t memory = 0;
    ReadInput read;
    /// The part of an input that can ever be wanted.
    std::function<Rect(std::size_t input)> needed;
  };

  BlockCache(std::size_t inputs, Settings settings, Scratch& scratch)
      : settings_(std::move(settings)), scratch_(scratch), leases_(inputs) {}

  /// Reads nothing yet. Threads may call at the same time.
  std::shared_ptr<Lease> lease(std::size_t input);

  [[nodiscard]] std::uint64_t pixel_bytes() const {
    return settings_.bands * size_of(settings_.coding.dtype);
  }

 private:
  friend class Lease;

  /// Empty if it does not fit.
  Buffer room_for(std::uint64_t bytes);

  Settings settings_;
  Scratch& scratch_;
  std::mutex mutex_;
  std::vector<std::weak_ptr<Lease>> leases_;
  std::uint64_t resident_bytes_ = 0;
  std::vector<Buffer> spare_;
};

}  // namespace talus
