#include "codecs/hashing_source.h"

#include <doctest/doctest.h>

#include <random>

#include "tests/kernels/harness.h"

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

TEST_CASE("the long hash is libxxhash's, at any length and in any pieces") {
  std::mt19937 random(5);
  auto pool = random_bytes(random, 20'000, 1);
  on_every_target([&] {
    for (std::size_t length = LongHash::kLeastLength; length < 20'000;
         length += length < 2200 ? 1 : 211) {
      const Bytes message = pool.bytes().last(length);
      LongHash hash(length);
      for (std::size_t done = 0; done < length;) {
        const Bytes piece =
            message.subspan(done, std::min(random() % (8UL << random() % 12), length - done));
        hash.add(piece, hash.sum_up(done, piece));
        done += piece.size();
      }
      REQUIRE_MESSAGE((hash.finish() == digest_of(message)), length);
    }
  });
}

TEST_CASE("bytes that are overheard count once, in their turn") {
  std::mt19937 random(7);
  auto pool = random_bytes(random, kMiB, 0);
  const Bytes bytes = pool.bytes();
  const CountingSource file(bytes);
  HashingSource source(file, {.crc = true});
  std::vector<Errand> errands;
  for (std::size_t at = 1000; at + 9000 < kMiB; at += 8000 + random() % 2000)
    errands.push_back(source.overhear(at, bytes.subspan(at, 9000)));
  for (const Errand& errand : errands) REQUIRE(errand());
  CHECK((source.finish() == digest_of(bytes)));
  CHECK((source.crc() == reference::crc32(bytes)));
  CHECK(file.fetched < kMiB / 10);
}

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
