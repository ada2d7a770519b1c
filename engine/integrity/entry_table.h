// A baseline's entries in memory, where threads look them up without locks or SQL.
#pragma once

#include <algorithm>
#include <atomic>
#include <bit>
#include <map>
#include <vector>

#include "integrity/file_state.h"

namespace talus {

/// How far this sweep has come with an entry.
enum class Sighting : std::uint8_t { none, listed, checked, settled };

class EntryTable {
 public:
  /// One cache line. What few entries have is kept apart.
  struct Entry {
    Digest key;  ///< of the path, which would take more room and says no more
    Digest digest;
    std::uint64_t size;
    std::int64_t modified;
    std::int64_t checked;
    std::uint32_t crc;
    bool has_crc;
    bool is_hollow;
    bool is_unusual;
  };

  static Digest key_of(std::string_view path) { return digest_of(as_bytes(path)); }

  void reserve(std::size_t count) { entries_.reserve(count); }
  void add(const Digest& key, const FileState& state, std::int64_t checked) {
    const bool is_unusual = state.has_alarm();
    entries_.push_back({key, state.digest, state.size, state.modified, checked,
                        state.crc.value_or(0), state.crc.has_value(), state.is_hollow, is_unusual});
    if (is_unusual) unusual_[key] = state;
  }
  /// After the last `add`.
  void index() {
    sightings_ = std::vector<std::atomic<Sighting>>(entries_.size());
    slots_.assign(std::bit_ceil(2 * entries_.size() + 1), kEmpty);
    for (std::uint32_t index = 0; index < entries_.size(); ++index)
      slots_[slot_of(entries_[index].key)] = index;
  }

  /// Null for a path that is new.
  [[nodiscard]] const Entry* find(std::string_view path) const {
    const std::uint32_t index = slots_[slot_of(key_of(path))];
    return index == kEmpty ? nullptr : &entries_[index];
  }

  [[nodiscard]] FileState state_of(const Entry& entry) const {
    if (entry.is_unusual) return unusual_.at(entry.key);
    return {entry.size,      entry.modified,
            entry.digest,    entry.has_crc ? std::optional(entry.crc) : std::nullopt,
            entry.is_hollow, false,
            std::nullopt,    entry.checked};
  }

  std::atomic<Sighting>& sighting(const Entry& entry) {
    return sightings_[&entry - entries_.data()];
  }
  [[nodiscard]] const std::vector<Entry>& all() const { return entries_; }
  [[nodiscard]] std::size_t size() const { return entries_.size(); }
  [[nodiscard]] std::size_t count(Sighting sighting) const {
    return std::count(sightings_.begin(), sightings_.end(), sighting);
  }

 private:
  static constexpr std::uint32_t kEmpty = UINT32_MAX;

  [[nodiscard]] std::size_t slot_of(const Digest& key) const {
    const std::size_t mask = slots_.size() - 1;
    std::size_t slot = key[0] & mask;
    while (slots_[slot] != kEmpty && entries_[slots_[slot]].key != key) slot = (slot + 1) & mask;
    return slot;
  }

  std::vector<Entry> entries_;
  std::map<Digest, FileState> unusual_;
  std::vector<std::atomic<Sighting>> sightings_;
  std::vector<std::uint32_t> slots_;
};

}  // namespace talus
