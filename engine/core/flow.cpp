// oneTBB has the threads, and lends idle ones to whichever flow has work for them. A flow decides
// only what comes next. It prefers what frees memory, then what others wait for, then its oldest
// item. Under its lock it moves pointers, and never runs, allocates or frees anything large.

#include "core/flow.h"

#include <tbb/collaborative_call_once.h>
#include <tbb/global_control.h>
#include <tbb/task_arena.h>
#include <tbb/task_group.h>

#include <deque>
#include <map>
#include <mutex>
#include <thread>

#include "core/bytes.h"

namespace talus {

class Scheduler final : public Flow {
 public:
  Scheduler(Breadth breadth, Order order, const Next* next)
      : breadth_(breadth), order_(order), next_(next) {}

  Status run() {
    if (breadth_.threads <= 1) {
      serve();
    } else {
      // Isolated, or a thread that waits here could start on another file, and block there for
      // memory that it holds itself.
      tbb::this_task_arena::isolate([this] {
        helpers_.emplace(context_.emplace(tbb::task_group_context::isolated)).run_and_wait([this] {
          serve();
        });
      });
    }
    if (exception_) std::rethrow_exception(exception_);
    return std::move(status_);
  }

  void release(std::function<void()> work) override {
    auto task = std::make_shared<Released>(std::move(work));
    std::unique_lock lock(mutex_);
    task->turn_ = turns_++;
    ++under_way_;
    released_[std::this_thread::get_id()].push_back(std::move(task));
    ++released_count_;
    if (helpers_) call_helpers(lock);
  }

 private:
  using Pointer = std::shared_ptr<Task>;
  using Lock = std::unique_lock<std::mutex>;
  static constexpr std::size_t kNoTurn = std::numeric_limits<std::size_t>::max();

  struct Released final : Task {
    explicit Released(std::function<void()> run) : run(std::move(run)) {}
    Status work() override {
      run();
      return {};
    }
    std::function<void()> run;
  };

  template <class T>
  static T pop(std::deque<T>& queue) {
    T first = std::move(queue.front());
    queue.pop_front();
    return first;
  }

  Pointer pop_released() {
    --released_count_;
    std::deque<Pointer>& own = released_[std::this_thread::get_id()];
    if (own.empty())
      return pop(std::ranges::max_element(released_, {}, [](const auto& one) {
                   return one.second.size();
                 })->second);
    Pointer newest = std::move(own.back());
    own.pop_back();
    return newest;
  }

  [[nodiscard]] bool may_commit() const {
    return !is_committing_ && !worked_.empty() && worked_.begin()->first == committed_;
  }
  [[nodiscard]] bool may_take() const {
    return next_ != nullptr && !is_taking_ && under_way_ < breadth_.items && failed_ == kNoTurn;
  }

  /// Errands mostly write to one file, at whose lock in the kernel a second thread would only spin.
  [[nodiscard]] bool may_do_errand() const {
    return !errands_.empty() &&
           (on_errands_ == 0 || (urgent_.empty() && ready_.empty() && !may_take()));
  }

  void serve() {
    Pointer spent;  // it is freed outside the lock
    Lock lock(mutex_);
    while (true) {
      if (may_commit()) {
        commit(lock, spent);
      } else if (may_do_errand()) {
        do_errand(lock, spent);
      } else if (may_take()) {
        take(lock, spent);
      } else if (!urgent_.empty()) {
        work(pop(urgent_), lock, spent);
      } else if (released_count_ > 0) {
        work(pop_released(), lock, spent);
      } else if (!ready_.empty()) {
        work(std::move(ready_.extract(ready_.begin()).mapped()), lock, spent);
      } else {
        --serving_;
        return;
      }
    }
  }

  /// Unlocks, and gets a thread for each thing that could be begun now.
  void call_helpers(Lock& lock) {
    const std::size_t open = urgent_.size() + released_count_ + ready_.size() + errands_.size() +
                             (may_commit() ? 1 : 0) + (may_take() ? 1 : 0);
    const std::size_t wanted = std::max(serving_, std::min(breadth_.threads, busy_ + open));
    const std::size_t more = wanted - std::exchange(serving_, wanted);
    lock.unlock();
    for (std::size_t i = 0; helpers_ && i < more; ++i) helpers_->run([this] { serve(); });
  }

  template <class Step>
  Status unlocked(Lock& lock, Pointer& spent, const Step& step) {
    ++busy_;
    call_helpers(lock);
    spent.reset();
    Status status;
    std::exception_ptr thrown;
    try {
      status = step();
    } catch (...) {
      thrown = std::current_exception();
    }
    lock.lock();
    --busy_;
    if (!thrown) return status;
    if (!exception_) exception_ = thrown;
    failed_ = 0;
    return with_reaction(Reaction::abandon, fail(Code::io_error, "the work was given up"));
  }

  void note(std::size_t turn, const Status& status) {
    if (status || turn >= failed_) return;
    failed_ = turn;
    status_ = status;
  }

  void take(Lock& lock, Pointer& spent) {
    is_taking_ = true;
    Pointer item;
    note(turns_, unlocked(lock, spent, [&] {
           return (*next_)().map([&](Pointer next) { item = std::move(next); });
         }));
    is_taking_ = false;
    if (!item) {
      next_ = nullptr;
      return;
    }
    item->turn_ = turns_++;
    item->flow_ = number_;
    ++under_way_;
    await_needs(item);
  }

  void await_needs(const Pointer& task) {
    for (const Pointer& need : task->needs) {
      std::uint64_t owner = 0;
      if (need->is_done_) continue;
      if (need->flow_.compare_exchange_strong(owner, number_)) {
        await_needs(need);
      } else if (owner != number_) {
        continue;
      }
      need->waiters_.push_back(task);
      ++task->awaited_;
    }

    if (task->awaited_ == 0) make_ready(task);
  }

  void make_ready(Pointer task) {
    if (const auto turn = task->turn_) {
      ready_.emplace(*turn, std::move(task));
    } else {
      urgent_.push_back(std::move(task));
    }
  }

  [[nodiscard]] bool is_too_late(const Task& task) const { return task.turn_ >= failed_; }

  static Status status_of(const Needs& needs) {
    for (const Pointer& need : needs) {
      if (need->is_done_) TRY(Status(need->status_));
    }
    return {};
  }

  void work(Pointer task, Lock& lock, Pointer& spent) {
    const bool is_dropped = is_too_late(*task);
    const std::size_t done_before = done_;
    bool wants_more = false;
    task->status_ = unlocked(lock, spent, [&]() -> Status {
      if (is_dropped) return {};
      TRY(status_of(task->needs));
      TRY(task->work());
      wants_more = std::ranges::any_of(task->needs, [&](const Pointer& need) {
        const std::uint64_t owner = need->flow_;
        return owner == 0 ||
               (owner == number_ && (!need->is_done_ || need->done_as_ >= done_before));
      });
      if (!wants_more) TRY(status_of(task->needs));
      if (wants_more || !task->turn_ || order_ == Order::as_taken) return {};
      const Errand errand = TRY(task->commit());
      return errand ? errand() : Status();
    });
    if (wants_more) return await_needs(task);
    task->done_as_ = done_++;
    task->is_done_ = true;
    for (Pointer& waiter : std::exchange(task->waiters_, {})) {
      if (--waiter->awaited_ == 0) make_ready(std::move(waiter));
    }
    const auto turn = task->turn_;
    if (turn) note(*turn, task->status_);
    if (turn && order_ == Order::as_taken) {
      worked_.emplace(*turn, std::move(task));
      return;
    }
    under_way_ -= turn ? 1 : 0;
    spent = std::move(task);
  }

  void commit(Lock& lock, Pointer& spent) {
    Pointer item = std::move(worked_.extract(worked_.begin()).mapped());
    const bool is_dropped = is_too_late(*item);
    is_committing_ = true;
    Errand errand;
    note(committed_, unlocked(lock, spent, [&] {
           return is_dropped ? Status()
                             : item->commit().map([&](Errand e) { errand = std::move(e); });
         }));
    is_committing_ = false;
    ++committed_;
    errands_.emplace_back(std::move(item), std::move(errand));
  }

  /// Even without an errand there is the item to free, which a commit should not wait for.
  void do_errand(Lock& lock, Pointer& spent) {
    auto job = pop(errands_);
    const std::size_t turn = job.first->turn_.value_or(0);
    ++on_errands_;
    note(turn, unlocked(lock, spent, [&] {
           const auto [item, errand] = std::move(job);
           return errand ? errand() : Status();
         }));
    --under_way_;
    --on_errands_;
  }

  // Not its address, which a later flow may have while a task of this one is still held.
  static inline std::atomic<std::uint64_t> count_ = 0;
  std::uint64_t number_ = ++count_;
  Breadth breadth_;
  Order order_;
  const Next* next_;  // null once it has no more

  std::mutex mutex_;
  std::deque<Pointer> urgent_;  // needs
  std::map<std::thread::id, std::deque<Pointer>> released_;
  std::size_t released_count_ = 0;
  std::map<std::size_t, Pointer> ready_;   // items, by their turn
  std::map<std::size_t, Pointer> worked_;  // likewise
  std::deque<std::pair<Pointer, Errand>> errands_;
  std::size_t turns_ = 0;
  std::size_t committed_ = 0;
  std::size_t done_ = 0;
  std::size_t under_way_ = 0;
  std::size_t serving_ = 1;  // threads that are in `serve`, or have been called to it
  std::size_t busy_ = 0;
  std::size_t on_errands_ = 0;
  bool is_taking_ = false;
  bool is_committing_ = false;
  std::size_t failed_ = kNoTurn;
  Status status_;
  std::exception_ptr exception_;
  // Its own, since a flow that was cancelled with its caller's would seem to have been done.
  std::optional<tbb::task_group_context> context_;
  std::optional<tbb::task_group> helpers_;
};

Status Flow::run(Breadth breadth, Order order, const Next& next) {
  return Scheduler(breadth, order, &next).run();
}

Status Flow::run(const std::function<void(Flow&)>& start) {
  Scheduler flow({thread_count()}, Order::any, nullptr);
  start(flow);
  return flow.run();
}

Status for_each_index(std::size_t count, const Step& step, std::size_t threads) {
  const auto run_of = [&](std::size_t first, std::size_t length) -> Status {
    for (std::size_t index = first; index < std::min(count, first + length); ++index)
      TRY(step(index));
    return {};
  };
  if (count <= 1 || threads <= 1) return run_of(0, count);
  // A step may be far shorter than the way to it.
  constexpr std::size_t kRunsEach = 32;
  const std::size_t length = divide_up(count, kRunsEach * threads);
  return flow_over<bool>(
      divide_up(count, length), {2 * threads, threads},
      {.work = [&](std::size_t run, bool&) { return run_of(run * length, length); }});
}

std::size_t thread_count() { return tbb::this_task_arena::max_concurrency(); }

Status with_threads(std::size_t threads, const std::function<Status()>& work) {
  // The limit holds for the whole process, so it is only ever raised.
  constexpr auto kLimit = tbb::global_control::max_allowed_parallelism;
  std::optional<tbb::global_control> limit;
  if (threads > tbb::global_control::active_value(kLimit)) limit.emplace(kLimit, threads);
  return tbb::task_arena(static_cast<int>(threads)).execute(work);
}

struct Once::State {
  tbb::collaborative_once_flag flag;
};

Once::Once() : state_(std::make_unique<State>()) {}

Once::~Once() = default;

void Once::run(const std::function<void()>& work) {
  tbb::collaborative_call_once(state_->flag, work);
}

}  // namespace talus
