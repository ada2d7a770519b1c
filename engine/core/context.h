// Stopping work that is under way. Every read and write asks first.
#pragma once

#include <algorithm>
#include <atomic>
#include <chrono>
#include <cstdint>

#include "core/result.h"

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

class Network;

class Cancellation {
 public:
  using Clock = std::chrono::steady_clock;

  /// Also stops once `outside` is set, which a signal handler may do.
  explicit Cancellation(const std::atomic<bool>* outside = nullptr) : outside_(outside) {}

  /// Every read asks this too.
  Pacing& pacing() { return pacing_; }
  [[nodiscard]] const Pacing& pacing() const { return pacing_; }

  /// The run's, through which remote files are read. Null outside a run.
  [[nodiscard]] Network* network() const { return network_; }
  void set_network(Network* network) { network_ = network; }

  void request() { requested_.store(true, std::memory_order_relaxed); }

  /// Call it before the work starts.
  void set_deadline(Clock::time_point deadline) { deadline_ = deadline; }

  [[nodiscard]] bool requested() const {
    return requested_.load(std::memory_order_relaxed) ||
           (outside_ != nullptr && outside_->load(std::memory_order_relaxed));
  }

  [[nodiscard]] bool out_of_time() const { return deadline_ && Clock::now() >= *deadline_; }
  [[nodiscard]] bool stopped() const { return requested() || out_of_time(); }

  [[nodiscard]] Status check() const {
    if (!stopped()) return {};
    return with_reaction(Reaction::abandon, fail(Code::io_error, "the run was stopped"));
  }

 private:
  const std::atomic<bool>* outside_;
  std::atomic<bool> requested_ = false;
  std::optional<Clock::time_point> deadline_;
  Pacing pacing_;
  Network* network_ = nullptr;
};

}  // namespace talus
