#include "core/flow.h"

#include <doctest/doctest.h>

#include <algorithm>
#include <numeric>
#include <random>
#include <thread>

#include "core/bytes.h"
#include "core/memory_budget.h"

namespace talus::test {
namespace {

/// Counts how often it runs. It finds what it needs only once it has begun, as an input does.
struct Counted final : Task {
  Status work() override {
    if (std::exchange(may_be_called_again, false)) return {};
    if (!later.empty()) {
      needs = std::exchange(later, {});
      if (!are_done()) return {};
      may_be_called_again = true;  // they may have ended only since this call began
    }
    was_early = !are_done();
    ++runs;
    return fails ? fail(Code::truncated, "a need") : Status();
  }

  [[nodiscard]] bool are_done() const {
    return std::ranges::all_of(
        needs, [](const auto& need) { return dynamic_cast<Counted&>(*need).runs > 0; });
  }

  Needs later;
  std::atomic<int> runs = 0;
  bool may_be_called_again = false;
  bool was_early = false;
  bool fails = false;
};

void on_many_and_few_threads(const std::function<void()>& body) {
  for (const std::size_t threads : {1, 3, 64}) {
    INFO(threads, " threads");
    REQUIRE(with_threads(threads, [&] { return body(), Status(); }));
  }
}

}  // namespace

TEST_CASE("a flow does each need once and first, commits in order, and keeps to its breadth") {
  on_many_and_few_threads([] {
    std::mt19937 random(1);
    constexpr std::size_t kItems = 500;
    const std::size_t breadth = 1 + random() % 40;
    std::vector<std::shared_ptr<Counted>> shared(60);
    for (auto& need : shared) {
      need = std::make_shared<Counted>();
      if (&need != shared.data()) need->later = {shared[random() % (&need - shared.data())]};
    }
    std::atomic<std::size_t> under_way = 0;
    std::atomic<int> faults = 0;
    std::vector<std::size_t> committed;
    const Steps<bool> steps{
        .ask =
            [&](std::size_t index, Needs& needs) {
              faults += ++under_way > breadth ? 1 : 0;
              needs = {shared[index % shared.size()], shared[random() % shared.size()]};
            },
        .work =
            [&](std::size_t index, bool&) {
              if (index % 7 == 0) std::this_thread::yield();
              faults += shared[index % shared.size()]->runs == 1 ? 0 : 1;
              return Status();
            },
        .commit = [&](std::size_t index, bool&) -> Result<Errand> {
          committed.push_back(index);
          return [&] { return --under_way, Status(); };
        }};
    CHECK(flow_over(kItems, {breadth}, steps));
    CHECK(faults == 0);
    CHECK(under_way == 0);
    CHECK((committed.size() == kItems && std::ranges::is_sorted(committed)));
    CHECK(std::ranges::all_of(
        shared, [](const auto& need) { return need->runs == 1 && !need->was_early; }));
  });
}

TEST_CASE("the error of a flow is that of the first item, or of its need") {
  on_many_and_few_threads([] {
    const auto step = [](std::size_t index) {
      return index % 100 == 37 ? fail_at(index, Code::truncated, "no") : Status();
    };
    CHECK((for_each_index(1000, step).error().offset == 37));

    for (const std::size_t needy : {20, 50}) {
      const auto need = std::make_shared<Counted>();
      need->fails = true;
      std::size_t committed = 0;
      const Steps<bool> steps{
          .ask = [&](std::size_t index,
                     Needs& needs) { needs.resize(index == needy ? 1 : 0, need); },
          .work = [&](std::size_t index, bool&) { return step(index); },
          .commit = [&](std::size_t, bool&) { return ++committed, Errand(); }};
      CHECK(flow_over(1000, {80}, steps).error().message == (needy < 37 ? "a need" : "no"));
      CHECK(committed == std::min<std::size_t>(needy, 37));
    }
  });
}

TEST_CASE("released work is all done, and an exception passes through a flow") {
  on_many_and_few_threads([] {
    std::atomic<int> leaves = 0;
    const std::function<void(Flow&, int)> branch = [&](Flow& flow, int depth) {
      leaves += depth == 0 ? 1 : 0;
      for (int i = 0; i < 3 && depth > 0; ++i)
        flow.release([&, depth] { branch(flow, depth - 1); });
    };
    CHECK(Flow::run([&](Flow& flow) { branch(flow, 6); }));
    CHECK(leaves == 729);
    const Step throws = [](std::size_t index) {
      return index == 50 ? throw std::bad_alloc() : Status();
    };
    CHECK_THROWS_AS(std::ignore = for_each_index(100, throws), std::bad_alloc);
  });
}

TEST_CASE("tight memory admits less, and only the least is ever refused") {
  MemoryBudget budget(16 * kMiB);
  const auto five_each = [](std::uint64_t count) { return count * 5 * kMiB; };
  CHECK(Allowance(budget).admit(64, five_each, "testing").value() == 2);
  const auto refusal = [&](std::uint64_t most) {
    return Allowance(budget)
        .admit(
            most, [](std::uint64_t count) { return count * 20 * kMiB; }, "testing")
        .error()
        .message;
  };
  CHECK(refusal(64) == refusal(1));
}

}  // namespace talus::test
