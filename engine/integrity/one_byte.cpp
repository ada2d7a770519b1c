// A CRC is linear, so two CRCs differ by the CRC register of the difference between the files: one
// byte, followed by as many zeros as the file goes on. Running the register backwards over zeros
// therefore leaves just that byte in it, at just that place. About one place in 17 million fits by
// chance, and the hash tells those from the true one. One more read gives the hash for all of them,
// since they share the sums of every block but their own.
#include "integrity/one_byte.h"

#include "codecs/hashing_source.h"
#include "core/byte_reader.h"

namespace talus {
namespace {

/// For the register's highest byte, what one step back turns it into.
constexpr std::array<std::uint32_t, 256> backward_steps() {
  constexpr std::uint32_t kPolynomial = 0xEDB88320;
  std::array<std::uint32_t, 256> steps{};
  for (std::uint32_t high = 0; high < 256; ++high) {
    std::uint32_t state = high << 24;
    for (int bit = 0; bit < 8; ++bit)
      state = (state >> 31) != 0 ? (state ^ kPolynomial) << 1 | 1 : state << 1;
    steps.at(high) = state;
  }
  return steps;
}

/// The hash that the file would have after each of these corrections.
Result<std::vector<Digest>> digests_after(std::span<const WrongByte> corrections,
                                          const Source& file) {
  const LongHash adder(file.size());
  std::vector<LongHash> hashes(corrections.size(), adder);
  Buffer room;
  std::uint64_t offset = 0;
  TRY(StreamReader(file).scan(file.size(), "the file", [&](Bytes piece) -> Status {
    const LongHash::Sums sums = adder.sum_up(offset, piece);
    for (std::size_t index = 0; index < hashes.size(); ++index) {
      const WrongByte& wrong = corrections[index];
      if (wrong.offset < offset || wrong.offset >= offset + piece.size()) {
        hashes[index].add(piece, sums);
        continue;
      }
      const Bytes mended = TRY(MendedSource(file, wrong).view(offset, piece.size(), room));
      hashes[index].add(mended, adder.sum_up(offset, mended));
    }
    offset += piece.size();
    return {};
  }));
  std::vector<Digest> digests(hashes.size());
  std::ranges::transform(hashes, digests.begin(), &LongHash::finish);
  return digests;
}

}  // namespace

std::vector<WrongByte> suspects(std::uint64_t size, std::uint32_t found, std::uint32_t due) {
  static constexpr auto kBackwards = backward_steps();
  std::vector<WrongByte> fitting;
  for (std::uint32_t state = found ^ due; size > 0 && found != due; --size) {
    state = state << 8 ^ kBackwards[state >> 24];
    if (state < 256) fitting.push_back({size - 1, static_cast<std::byte>(state)});
  }
  return fitting;
}

Status MendedSource::fetch(std::uint64_t offset, MutableBytes out) const {
  TRY(inner_.read(offset, out));
  if (wrong_.offset >= offset && wrong_.offset - offset < out.size())
    out[wrong_.offset - offset] ^= wrong_.flipped;
  return {};
}

Result<std::optional<WrongByte>> find_wrong_byte(const Source& file, const FileState& good) {
  if (!good.crc || file.size() != good.size || good.size > kLargestToSearch) return std::nullopt;
  HashingSource present(file, {.crc = true});
  TRY(present.finish());
  const std::vector<WrongByte> fitting = suspects(good.size, present.crc().value_or(0), *good.crc);
  if (fitting.empty()) return std::nullopt;
  // The CRC of a short file leaves no more than one.
  std::vector<Digest> digests;
  if (good.size < LongHash::kLeastLength) {
    digests.push_back(TRY(HashingSource(MendedSource(file, fitting[0])).finish()));
  } else {
    digests = TRY(digests_after(fitting, file));
  }
  const auto found = std::ranges::find(digests, good.digest);
  if (found != digests.end()) return fitting[found - digests.begin()];
  return std::nullopt;
}

}  // namespace talus
