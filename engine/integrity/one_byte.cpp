// A CRC is linear, so two CRCs differ by the CRC register of the difference between the files: one
// byte, followed by as many zeros as the file goes on. Running the register backwards over zeros
// therefore leaves just that byte in it, at just that place. About one place in 17 million fits by
// chance, and the hash tells those from the true one.
#include "integrity/one_byte.h"

#include "codecs/hashing_source.h"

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
  for (const WrongByte& suspect : suspects(good.size, present.crc().value_or(0), *good.crc)) {
    const MendedSource mended(file, suspect);
    if (TRY(HashingSource(mended).finish()) == good.digest) return suspect;
  }
  return std::nullopt;
}

}  // namespace talus
