#include "codecs/hashing_source.h"

#include <doctest/doctest.h>

#include <random>

namespace talus::test {
namespace {

/// Holds only its head in memory, as a large file does, and counts what is read.
class CountingSource final : public Source {
 public:
  explicit CountingSource(Bytes bytes) : Source({}), whole_(bytes) {
    set_contents(bytes.first(kHeadSize), bytes.size());
  }

  mutable std::uint64_t fetched = 0;

 private:
  Status fetch(std::uint64_t offset, MutableBytes out) const override {
    fetched += out.size();
    return whole_.read(offset, out);
  }

  Source whole_;
};

}  // namespace

TEST_CASE("the hash is that of the whole file, in whatever order it was read") {
  std::mt19937 random(6);
  std::vector<std::byte> bytes(kMiB);
  for (std::byte& byte : bytes) byte = static_cast<std::byte>(random());
  Buffer scratch;
  for (int round = 0; round < 30; ++round) {
    const CountingSource file(bytes);
    HashingSource source(file);
    for (int read = 0; read < round; ++read) {
      REQUIRE(source.view(random() % (kMiB / 2), random() % (kMiB / 4), scratch).has_value());
    }
    CHECK((source.finish() == digest_of(bytes)));
  }

  const CountingSource file(bytes);
  HashingSource source(file);
  for (std::uint64_t at = 0; at < kMiB; at += kBlockSize) {
    REQUIRE(source.view(at, kBlockSize, scratch).has_value());
  }
  CHECK((source.finish() == digest_of(bytes)));
  CHECK(file.fetched == kMiB);
}

}  // namespace talus::test
