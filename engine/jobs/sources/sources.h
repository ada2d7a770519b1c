// The inputs of a surface while it is drawn: opens them again, verifies them, and keeps their
// records.
#pragma once

#include <map>

#include "jobs/sources/source_index.h"
#include "surface/block_cache.h"

namespace talus {

/// How --memory is shared, in percent. The parts never wait for each other.
inline constexpr std::uint64_t kShareForDecoding = 40;
inline constexpr std::uint64_t kShareForWriting = 40;
inline constexpr std::uint64_t kShareForCache = 20;

class Sources {
 public:
  Sources(Run& run, const SourceRules& rules, SourceIndex index);

  [[nodiscard]] const SourceIndex& index() const { return index_; }
  [[nodiscard]] bool is_input(FileId file) const {
    return std::ranges::binary_search(files_, file);
  }
  /// Whether damage forbids an output.
  [[nodiscard]] bool is_spoilt() const {
    return has_failed_ || index_.entries.empty() ||
           (index_.has_damage && !rules_.surface.skip_damaged);
  }

  /// Settings that read through this object.
  BlockCache::Settings cache_settings(const Coding& coding);

  /// Once the work has failed, so that one run names all damage.
  Status verify_rest();
  /// Gives each input its record. `reason` is for those that were never read.
  void publish(const std::string& output, std::string_view reason);

 private:
  Status read(std::size_t input, const UseRaster& use);

  Run& run_;
  const SourceRules& rules_;
  SourceIndex index_;
  std::vector<FileId> files_;
  MemoryBudget memory_;
  std::mutex mutex_;
  std::vector<bool> is_read_;
  std::map<std::size_t, Findings> findings_;
  FlagSet heeded_;
  std::atomic<bool> has_failed_ = false;
};

}  // namespace talus
