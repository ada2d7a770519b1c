// Stopping work that is under way. Every read and write asks first.
#pragma once

#include <atomic>
#include <chrono>

#include "core/pacing.h"
#include "core/result.h"

namespace talus {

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
