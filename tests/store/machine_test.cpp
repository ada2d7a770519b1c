#include "store/machine.h"

#include <doctest/doctest.h>
#include <unistd.h>

#include <filesystem>
#include <fstream>

#include "store/run_lock.h"

namespace talus {

TEST_CASE("the lowest limit counts, also memory.high and below a name with a colon") {
  const auto root =
      std::filesystem::temp_directory_path() / fmt::format("talus-cgroup-{}", getpid());
  std::filesystem::create_directories(root / "pod:7/task");
  std::ofstream(root / "pod:7/memory.max") << "9000\n";
  std::ofstream(root / "pod:7/task/memory.max") << "max\n";
  const auto folders = cgroup_folders("0::/pod:7/task\n", "memory", root.native());
  CHECK(memory_limit_in(folders) == 9000);
  std::ofstream(root / "pod:7/task/memory.high") << "5000\n";
  CHECK(memory_limit_in(folders) == 5000);
  std::filesystem::remove_all(root);
}

TEST_CASE("a run is over only if that is proven") {
  const Runner self{"here", "today", "space", "1", "100", true};
  const struct {
    std::optional<Runner> other;
    LockTest lock;
    std::string_view birth_now;
    Life life;
  } cases[] = {
      {self, LockTest::held, "", Life::alive},
      {self, LockTest::unsupported, "100", Life::alive},
      {self, LockTest::unsupported, "", Life::over},
      {self, LockTest::free, "200", Life::over},
      {Runner{"there", "then", "space", "1", "100", true}, LockTest::free, "", Life::unknown},
      {Runner{"here", "yesterday", "space", "1", "100", true}, LockTest::free, "100", Life::over},
      {Runner{"box", "today", "other", "1", "100", true}, LockTest::free, "100", Life::over},
      {Runner{"box", "today", "other", "1", "100", false}, LockTest::free, "", Life::unknown},
      {std::nullopt, LockTest::free, "", Life::over},
      {std::nullopt, LockTest::unsupported, "", Life::unknown},
  };
  for (const auto& [other, lock, birth_now, life] : cases) {
    CHECK(judge_life(other, self, lock, birth_now) == life);
  }
}

}  // namespace talus
