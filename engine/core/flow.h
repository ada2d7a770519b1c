// The one way in which work is spread over threads: take the next item, work on it, and commit it,
// in order if that is asked for.
//
// What an item needs, such as a decoded block, is a task too, and is begun as soon as the item is
// taken. An item waits for its needs, but no thread does: it takes up other work.
//
// Results never depend on the number of threads. Where several items fail, the error is that of the
// first, as it would be in a plain loop.
#pragma once

#include <atomic>
#include <functional>
#include <memory>
#include <vector>

#include "core/handle.h"
#include "core/result.h"

namespace talus {

class Task;
using Needs = std::vector<std::shared_ptr<Task>>;
/// What is left to do after a commit, such as copying bytes to the place that it has handed out.
using Errand = std::function<Status()>;

class Task : Pinned {
 public:
  virtual ~Task() = default;

  /// They are done before `work` is called, and if one fails, so does this task. One that another
  /// flow has begun is not waited for, so whatever flows share must guard itself with a `Once`.
  Needs needs;

 private:
  friend class Scheduler;

  /// It may let go of its needs, or add to them. If any of those was still to be done when the call
  /// began, it is called again once they all are.
  virtual Status work() = 0;
  /// For an item, after its work. In a flow with an order, the items come here one at a time.
  virtual Result<Errand> commit() { return Errand(); }

  std::atomic<std::uint64_t> flow_ = 0;  // the number of the one that has begun it
  std::atomic<bool> is_done_ = false;
  Status status_;
  std::size_t done_as_ = 0;          // how many its flow had done before
  std::optional<std::size_t> turn_;  // of an item

  std::size_t awaited_ = 0;
  Needs waiters_;
};

std::size_t thread_count();

/// How much of a flow may be under way. Its owner has reserved the memory for that.
struct Breadth {
  std::size_t items = 1;
  std::size_t threads = std::min(items, thread_count());
};

class Flow : Pinned {
 public:
  enum class Order : std::uint8_t { any, as_taken };
  /// Null at the end. One thread calls it at a time. An item may need earlier ones.
  using Next = std::function<Result<std::shared_ptr<Task>>()>;

  static Status run(Breadth breadth, Order order, const Next& next);
  /// For work that finds more work, as the walk of a tree does. `start` releases the first.
  static Status run(const std::function<void(Flow&)>& start);

  /// A thread takes up its own newest first, so that what waits stays as small as the tree is deep.
  /// An idle one takes another's oldest, so that they do not meet in one folder.
  virtual void release(std::function<void()> work) = 0;

 protected:
  ~Flow() = default;
};

/// The steps of a flow whose items are numbered. All but `work` may be empty, and without a
/// `commit` the flow has no order.
template <class Product>
struct Steps {
  std::function<void(std::size_t index, Needs&)> ask;
  std::function<Status(std::size_t index, Product&)> work;
  std::function<Result<Errand>(std::size_t index, Product&)> commit;
};

template <class Product>
Status flow_over(std::size_t count, Breadth breadth, const Steps<Product>& steps) {
  struct Item final : Task {
    Item(const Steps<Product>& steps, std::size_t index) : steps(steps), index(index) {
      if (steps.ask) steps.ask(index, needs);
    }
    Status work() override { return steps.work(index, product); }
    Result<Errand> commit() override {
      return steps.commit ? steps.commit(index, product) : Errand();
    }

    const Steps<Product>& steps;
    std::size_t index;
    Product product{};
  };
  if (!steps.ask) breadth.threads = std::min(breadth.threads, count);
  std::size_t index = 0;
  return Flow::run(breadth, steps.commit ? Flow::Order::as_taken : Flow::Order::any,
                   [&]() -> Result<std::shared_ptr<Task>> {
                     return index < count ? std::make_shared<Item>(steps, index++) : nullptr;
                   });
}

/// For a commit that leaves nothing to do.
inline Result<Errand> no_errand(const Status& committed) {
  return committed.map([] { return Errand(); });
}

using Step = std::function<Status(std::size_t index)>;

/// A flow without needs or an order.
Status for_each_index(std::size_t count, const Step& step, std::size_t threads = thread_count());

/// Runs `work` with so many threads for all the flows in it.
Status with_threads(std::size_t threads, const std::function<Status()>& work);

/// Runs some work once. Threads that want it meanwhile help with the flows in it.
class Once {
 public:
  Once();
  ~Once();

  void run(const std::function<void()>& work);

 private:
  struct State;
  std::unique_ptr<State> state_;
};

/// Work that all parts of something need, and that whoever comes first may do.
class SharedWork final : public Task {
 public:
  explicit SharedWork(std::function<Status()> work) : work_(std::move(work)) {}

  Status work() override {
    once_.run([this] { outcome_ = work_(); });
    return outcome_;
  }

 private:
  std::function<Status()> work_;
  Once once_;
  Status outcome_;
};

}  // namespace talus
