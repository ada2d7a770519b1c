#include "core/flow.h"

#include <tbb/parallel_for.h>
#include <tbb/parallel_pipeline.h>
#include <tbb/task_arena.h>

#include <tbb/collaborative_call_once.h>
#include <tbb/task_group.h>
#include <atomic>
#include <limits>
#include <mutex>

namespace talus {
namespace {

class FirstError {
 public:
  /// Runs the step unless an earlier index has failed.
  void attempt(const Step& step, std::size_t index) {
    if (index >= index_) return;
    Status status = step(index);
    if (status) return;
    const std::lock_guard lock(mutex_);
    if (index < index_) {
      index_ = index;
      status_ = std::move(status);
    }
  }

  [[nodiscard]] bool failed() const { return index_ != kNone; }
  Status take() { return std::move(status_); }

 private:
  static constexpr std::size_t kNone = std::numeric_limits<std::size_t>::max();
  std::atomic<std::size_t> index_ = kNone;
  std::mutex mutex_;
  Status status_;
};

}  // namespace

struct Background::State {
  tbb::task_group group;
};

Background::Background() : state_(std::make_unique<State>()) {}

Background::~Background() {
  try {
    wait();
  } catch (const std::exception&) {
    return;  // nobody wants the result any more
  }
}

void Background::start(std::function<void()> work) { state_->group.run(std::move(work)); }
void Background::wait() { state_->group.wait(); }

struct Once::State {
  tbb::collaborative_once_flag flag;
};

Once::Once() : state_(std::make_unique<State>()) {}
Once::~Once() = default;
void Once::run(const std::function<void()>& work) {
  tbb::collaborative_call_once(state_->flag, work);
}

std::size_t thread_count() { return tbb::this_task_arena::max_concurrency(); }

Status on_one_thread(const std::function<Status()>& work) {
  return tbb::task_arena(1).execute(work);
}

// Both loops are isolated. Otherwise a thread that waits here could start on another file, and
// block there for memory that it holds itself.

Status for_each_index(std::size_t count, const Step& step) {
  if (count == 1) return step(0);
  FirstError first;
  tbb::this_task_arena::isolate([&] {
    tbb::parallel_for(std::size_t{0}, count,
                      [&](std::size_t index) { first.attempt(step, index); });
  });
  return first.take();
}

Status pipeline(std::size_t count, std::size_t in_flight, const Step& produce,
                const Step& consume) {
  if (in_flight <= 1) {
    for (std::size_t index = 0; index < count; ++index) {
      TRY(produce(index));
      TRY(consume(index));
    }
    return {};
  }
  FirstError first;
  std::size_t next = 0;
  const auto number = [&](tbb::flow_control& flow) {
    if (next == count || first.failed()) flow.stop();
    return next++;
  };
  const auto produce_one = [&](std::size_t index) {
    first.attempt(produce, index);
    return index;
  };
  const auto consume_one = [&](std::size_t index) { first.attempt(consume, index); };
  tbb::this_task_arena::isolate([&] {
    using tbb::filter_mode;
    tbb::parallel_pipeline(
        in_flight,
        tbb::make_filter<void, std::size_t>(filter_mode::serial_in_order, number) &
            tbb::make_filter<std::size_t, std::size_t>(filter_mode::parallel, produce_one) &
            tbb::make_filter<std::size_t, void>(filter_mode::serial_in_order, consume_one));
  });
  return first.take();
}

}  // namespace talus
