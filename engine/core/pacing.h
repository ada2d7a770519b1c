// How a run treats the disk that it reads.
#pragma once

#include <atomic>
#include <chrono>
#include <cstdint>

namespace talus {

/// Set its fields before the work starts.
class Pacing {
 public:
  using Clock = std::chrono::steady_clock;

  /// What the page cache holds says nothing of the disk.
  bool bypasses_cache = false;
  std::uint64_t bytes_per_second = 0;  ///< 0: no limit

  void count(std::uint64_t bytes) const { bytes_read_.fetch_add(bytes, std::memory_order_relaxed); }
  /// All that has been asked of the storage.
  [[nodiscard]] std::uint64_t bytes_read() const { return bytes_read_; }

  /// When a read of this size has had its share of the time. Time that went unused is not saved up.
  Clock::time_point book(std::uint64_t bytes) const {
    const auto length = std::chrono::duration_cast<Clock::duration>(std::chrono::duration<double>(
        static_cast<double>(bytes) / static_cast<double>(bytes_per_second)));
    const Clock::time_point earliest = Clock::now() - std::chrono::milliseconds(5);
    Clock::time_point booked = booked_.load();
    while (!booked_.compare_exchange_weak(booked, std::max(booked, earliest) + length)) continue;
    return std::max(booked, earliest) + length;
  }

 private:
  mutable std::atomic<Clock::time_point> booked_{};
  mutable std::atomic<std::uint64_t> bytes_read_ = 0;
};

}  // namespace talus
