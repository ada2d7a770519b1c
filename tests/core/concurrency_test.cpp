#include <doctest/doctest.h>
#include <zlib.h>

#include <atomic>
#include <random>
#include <thread>

#include "core/memory_budget.h"
#include "core/payload.h"

namespace talus::test {

TEST_CASE("threads never hold more than the budget together") {
  MemoryBudget budget(16 * kMiB);
  std::atomic<std::uint64_t> held = 0;
  std::atomic<int> faults = 0;
  const auto work = [&](unsigned seed) {
    std::mt19937 random(seed);
    for (int round = 0; round < 300; ++round) {
      Allowance memory(budget, round % 9 == 0 ? Allowance::Mode::alone : Allowance::Mode::wait);
      const std::uint64_t bytes = (1 + random() % 12) * kMiB;
      if (!memory.reserve(bytes, "testing") || (held += bytes) > budget.capacity()) ++faults;
      std::this_thread::yield();
      held -= bytes;
    }
  };
  { const std::array threads{std::jthread(work, 1), std::jthread(work, 2), std::jthread(work, 3)}; }
  CHECK(faults == 0);
}

TEST_CASE("a file that holds memory is told to retry rather than made to wait") {
  MemoryBudget budget(16 * kMiB);
  Allowance first(budget);
  Allowance second(budget);
  REQUIRE(first.reserve(6 * kMiB, "testing").has_value());
  REQUIRE(second.reserve(5 * kMiB, "testing").has_value());
  CHECK((second.reserve(2 * kMiB, "testing").error().reaction == Reaction::retry_alone));
  CHECK((second.reserve(9 * kMiB, "testing").error().reaction == Reaction::fail));
}

TEST_CASE("a payload's CRC equals zlib's, whichever parts were read before") {
  std::mt19937 random(4);
  std::vector<std::byte> bytes(9 * kMiB);
  for (std::uint32_t& word : as_span_of<std::uint32_t>(bytes)) {
    word = static_cast<std::uint32_t>(random());
  }
  const Source source(bytes);
  const auto expected = crc32_z(0, as_span_of<Bytef>(bytes).subspan(58).data(), bytes.size() - 58);
  for (int reads = 0; reads < 40; reads += 1 + reads) {
    Payload payload(source, 58, bytes.size() - 58, Payload::Checksum::crc32);
    Buffer scratch;
    for (int read = 0; read < reads; ++read) {
      REQUIRE(payload.read(random() % (8 * kMiB), random() % (kMiB / 2), scratch).has_value());
    }
    CHECK(payload.finish().value_or(0) == expected);
  }
}

}  // namespace talus::test
