// A baseline's entries in memory, where threads look them up without locks or SQL.
#pragma once

#include <algorithm>
#include <atomic>
#include <bit>
#include <vector>

#include "core/hash.h"

namespace talus {

struct FileState {
  std::uint64_t size = 0;
  std::int64_t modified = 0;  ///< nanoseconds since 1970
  Digest digest{};
  /// A silent change was seen. It stands, whatever happens to the file's time, until it is undone.
  bool rotten = false;

  friend bool operator==(const FileState&, const FileState&) = default;
};

/// How far this sweep has come with an entry.
enum class Sighting : std::uint8_t { none, listed, checked, missing };

class EntryTable {
 public:
  struct Entry {
    Digest key;  ///< of the path, which would take more room and says no more
    FileState state;
    std::int64_t checked = 0;
  };

  explicit EntryTable(std::vector<Entry> entries)
      : entries_(std::move(entries)),
        sightings_(entries_.size()),
        slots_(std::bit_ceil(2 * entries_.size() + 1), kEmpty) {
    for (std::uint32_t index = 0; index < entries_.size(); ++index) {
      slots_[slot_of(entries_[index].key)] = index;
    }
  }

  static Digest key_of(std::string_view path) { return digest_of(as_bytes(path)); }

  /// Null for a path that is new.
  [[nodiscard]] const Entry* find(std::string_view path) const {
    const std::uint32_t index = slots_[slot_of(key_of(path))];
    return index == kEmpty ? nullptr : &entries_[index];
  }

  std::atomic<Sighting>& sighting(const Entry& entry) {
    return sightings_[&entry - entries_.data()];
  }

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
  std::vector<std::atomic<Sighting>> sightings_;
  std::vector<std::uint32_t> slots_;
};

}  // namespace talus
