#include "codecs/reed_solomon.h"

#include <doctest/doctest.h>

#include <algorithm>
#include <numeric>

#include "integrity/parity_recovery.h"
#include "tests/kernels/harness.h"

namespace talus::test {
namespace {

/// A source in which one sector cannot be read.
class BadSector final : public Source {
 public:
  BadSector(Bytes bytes, std::uint64_t sector) : Source({}), bytes_(bytes), sector_(sector) {
    set_contents({}, bytes.size());
  }

 private:
  Status fetch(std::uint64_t offset, MutableBytes out) const override {
    if (offset <= sector_ && sector_ < offset + out.size())
      return fail(Code::io_error, "a bad sector");
    copy_bytes(bytes_.subspan(offset, out.size()), out);
    return {};
  }

  Bytes bytes_;
  std::uint64_t sector_;
};

}  // namespace

TEST_CASE("any parity rows give back as many lost rows") {
  constexpr std::size_t kRow = 100;
  std::mt19937 random(26);
  for (int round = 0; round < 40; ++round) {
    const auto parity_rows = static_cast<std::uint32_t>(1 + random() % 6);
    std::vector<std::uint32_t> rows(parity_rows + random() % 240);
    std::iota(rows.begin(), rows.end(), 0);
    std::ranges::shuffle(rows, random);
    const auto code = ReedSolomon::with(static_cast<std::uint32_t>(rows.size()), parity_rows);
    REQUIRE(code);
    Skewed data = random_bytes(random, rows.size() * kRow, 0);
    const auto lost = std::span(rows).first(1 + random() % parity_rows);
    std::vector<std::byte> parity(parity_rows * kRow);
    for (const std::uint32_t row : lost)
      code->add(row, 0, data.bytes().subspan(row * kRow, kRow), parity);
    std::vector<ReedSolomon::Remainder> remainders;
    for (std::uint32_t row = 0; row < parity_rows; ++row)
      remainders.push_back({row, Bytes(parity).subspan(row * kRow, kRow)});
    std::ranges::shuffle(remainders, random);
    std::vector<std::byte> found(lost.size() * kRow);
    code->solve(lost, remainders, found);
    for (std::size_t i = 0; i < lost.size(); ++i)
      CHECK(std::ranges::equal(Bytes(found).subspan(i * kRow, kRow),
                               data.bytes().subspan(lost[i] * kRow, kRow)));
  }
}

TEST_CASE("every layout has the parity that was asked for, and little more") {
  std::mt19937_64 random(27);
  for (int round = 0; round < 3000; ++round) {
    const auto rate = static_cast<parity::Rate>(round % 3 == 0 ? 500 : 100 + random() % 9901);
    const std::uint64_t bytes = 1 + (random() >> (24 + random() % 40));
    const auto layout = parity::Layout::for_data(bytes, rate);
    REQUIRE(layout.parity_rows > 0);
    const double percent = 100.0 * static_cast<double>(layout.stored(layout.groups() - 1).end()) /
                           static_cast<double>(bytes);
    CHECK((layout.data_rows() + layout.parity_rows <= ReedSolomon::kMostRows &&
           percent >= rate / 100.0 &&
           (bytes < parity::kFullGroup || percent < rate / 100.0 + 1.2) &&
           (rate < 500 || layout.parity_bytes() >= std::min(bytes, 128 * kKiB))));
  }
}

TEST_CASE("an unreadable sector and a cut end are erasures, in any group") {
  std::mt19937 random(28);
  Skewed data = random_bytes(random, 100'000, 0);
  const parity::Layout layout{100'000, 10 * parity::kBlock, 2 * parity::kBlock, 2, 500};
  std::vector<std::byte> file;
  MemorySink sink(file);
  const auto writer = parity::Writer::open(layout, sink);
  REQUIRE(
      (writer && (*writer)->add(data.bytes().first(5)) && (*writer)->add(data.bytes().subspan(5))));
  const Source stored(file);
  for (const std::size_t left : {90'000, 70'000}) {
    const BadSector damaged(data.bytes().first(left), 9000);
    parity::Recovery recovery(
        stored, layout, [&](std::size_t, std::uint64_t offset, MutableBytes out) {
          return parity::read_leniently(damaged, offset, out).map([] { return false; });
        });
    std::vector<std::byte> found(100'000);
    CHECK(recovery.read(0, found).has_value() == (left == 90'000));
    CHECK(std::ranges::equal(Bytes(found).first(81'920), data.bytes().first(81'920)));
  }
}

}  // namespace talus::test
