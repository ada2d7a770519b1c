// What all parts of a run share: its stop, its memory, its stores and its report.
#pragma once

#include <atomic>
#include <chrono>
#include <memory>
#include <span>
#include <stop_token>

#include "core/memory_budget.h"
#include "core/record.h"

namespace talus {

class Store;
class Stores;

/// Threads may use it at the same time, unless a function says otherwise.
class Context {
 public:
  using Clock = std::chrono::steady_clock;

  struct Settings {
    std::uint64_t memory = 0;  ///< 0: half of what there is
    bool signs_requests = true;
    std::size_t connections = 0;  ///< 0: as many as pay
    bool shows_progress = false;
    std::stop_token stop;
    Report* report = nullptr;
  };

  /// How the run treats what it reads. Set it before the work starts.
  struct Pacing {
    bool bypasses_cache = false;   ///< what the page cache holds says nothing of the disk
    bool reads_twice = false;      ///< so what a server sends only whole is kept
    bool reads_whole = false;      ///< so all of a distant raster is asked for before its turn
    bool wants_checksums = false;  ///< so a bucket is asked for them as a file is opened
    std::uint64_t bytes_per_second = 0;  ///< 0: no limit
    std::optional<Clock::time_point> deadline;
  };

  explicit Context(const Settings& settings);
  ~Context();

  /// For small errands that belong to no run. It never stops, and reports to nobody.
  static const Context& detached();

  [[nodiscard]] MemoryBudget& memory() const { return memory_; }
  [[nodiscard]] Store& store_of(std::string_view path) const;
  /// The most requests in flight.
  [[nodiscard]] std::size_t connections() const;

  /// Ends the run, with the first error that it is given.
  void stop(const Error& error);
  [[nodiscard]] bool is_stop_requested() const {
    return has_failed_.load(std::memory_order_relaxed) || settings_.stop.stop_requested();
  }
  /// Also once the run is out of time.
  [[nodiscard]] bool is_stopping() const {
    return is_stop_requested() || (pacing_.deadline && Clock::now() >= *pacing_.deadline);
  }
  [[nodiscard]] Status check() const { return is_stop_requested() ? stopped() : Status(); }
  /// Every read and write asks this first.
  [[nodiscard]] Status check_in_time() const { return is_stopping() ? stopped() : Status(); }

  Pacing& pacing() { return pacing_; }
  [[nodiscard]] const Pacing& pacing() const { return pacing_; }
  /// Waits until a read of this size has had its share of the time, and then checks the stop.
  [[nodiscard]] Status wait_to_read(std::uint64_t bytes) const;
  void count_read(std::uint64_t bytes) const {
    bytes_read_.fetch_add(bytes, std::memory_order_relaxed);
  }
  [[nodiscard]] std::uint64_t bytes_read() const { return bytes_read_; }

  void publish(std::span<const Record> records);
  /// Adds a note, and says it at once.
  void announce(const std::string& note);
  [[nodiscard]] bool shows_progress() const { return settings_.shows_progress; }
  void show(const Progress& progress);
  /// For work that is no pass over files.
  void show_progress(std::uint64_t done, std::uint64_t total, std::string_view unit);
  /// For notes and details, while no other thread is at work.
  Summary& summary() { return summary_; }

 private:
  static Status stopped() {
    return with_reaction(Reaction::abandon, fail(Code::io_error, "the run was stopped"));
  }

  Settings settings_;
  Pacing pacing_;
  std::atomic<bool> has_failed_ = false;
  mutable MemoryBudget memory_;
  mutable std::atomic<Clock::time_point> booked_{};
  mutable std::atomic<std::uint64_t> bytes_read_ = 0;
  std::mutex mutex_;  // for the report and the summary
  Summary summary_;
  Clock::time_point began_ = Clock::now();
  Clock::time_point shown_ = began_;
  std::unique_ptr<Stores> stores_;  // last, since their threads use the rest
};

}  // namespace talus
