// Splitting the work on one file over whichever threads are idle.
//
// Results never depend on the number of threads: where several steps fail, the error is that of
// the lowest index, as it would be in a plain loop.
#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <vector>

#include "core/result.h"

namespace talus {

using Step = std::function<Status(std::size_t index)>;

std::size_t thread_count();

/// Runs `work`, and all the loops in it, on this thread alone.
Status on_one_thread(const std::function<Status()>& work);

Status for_each_index(std::size_t count, const Step& step);

/// Work that an idle thread may do while its owner does something else.
class Background {
 public:
  Background();
  /// Waits.
  ~Background();
  void start(std::function<void()> work);
  void wait();

 private:
  struct State;
  std::unique_ptr<State> state_;
};

/// Runs some work once. Threads that want it meanwhile help with the loops in it.
class Once {
 public:
  Once();
  ~Once();
  void run(const std::function<void()>& work);

 private:
  struct State;
  std::unique_ptr<State> state_;
};

/// Like `for_each_index`, on this thread alone.
inline Status in_turn(std::size_t count, const Step& step) {
  for (std::size_t index = 0; index < count; ++index) TRY(step(index));
  return {};
}

/// Runs `produce` in parallel and `consume` in order, with at most `in_flight` indices between.
Status pipeline(std::size_t count, std::size_t in_flight, const Step& produce, const Step& consume);

/// A pipeline that hands a Product from `produce(index, product)` to `consume(product)`.
template <class Product, class Produce, class Consume>
Status produce_in_order(std::size_t count, std::size_t in_flight, const Produce& produce,
                        const Consume& consume) {
  std::vector<std::optional<Product>> slots(std::min(in_flight, count));
  return pipeline(
      count, slots.size(),
      [&](std::size_t index) { return produce(index, slots[index % slots.size()].emplace()); },
      [&](std::size_t index) {
        auto& slot = slots[index % slots.size()];
        Status consumed = consume(*slot);
        slot.reset();
        return consumed;
      });
}

}  // namespace talus
