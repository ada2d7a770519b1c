#include "codecs/reed_solomon.h"

#include <isa-l/erasure_code.h>

#include <array>

#include "core/late_library.h"

// clang-format off
#define TALUS_ISAL_FUNCTIONS(X) \
  X(ec_encode_data) \
  X(ec_encode_data_update) \
  X(ec_init_tables) \
  X(gf_inv) \
  X(gf_invert_matrix)
// clang-format on

namespace talus {
namespace {

constexpr std::size_t kTableBytes = 32;

/// ISA-L does not say which of its arguments it leaves alone.
unsigned char* for_isal(const void* bytes) {
  return static_cast<unsigned char*>(const_cast<void*>(bytes));
}

}  // namespace

struct ReedSolomon::Library {
  TALUS_ISAL_FUNCTIONS(TALUS_DECLARE_FUNCTION)
};

Result<ReedSolomon> ReedSolomon::with(std::uint32_t data_rows, std::uint32_t parity_rows) {
  static const auto loaded =
      TALUS_LOAD(Library, TALUS_ISAL_FUNCTIONS, TALUS_ISAL_LIBRARY, "parity needs ISA-L");
  if (!loaded) return Failure(loaded.error());
  ReedSolomon code;
  code.library_ = &*loaded;
  code.data_rows_ = data_rows;
  code.parity_rows_ = parity_rows;
  for (std::uint32_t parity = 0; parity < parity_rows; ++parity) {
    for (std::uint32_t data = 0; data < data_rows; ++data)
      code.factors_.push_back(
          loaded->gf_inv(static_cast<unsigned char>((data_rows + parity) ^ data)));
  }
  code.tables_.resize(kTableBytes * code.factors_.size());
  loaded->ec_init_tables(static_cast<int>(data_rows), static_cast<int>(parity_rows),
                         code.factors_.data(), code.tables_.data());
  return code;
}

void ReedSolomon::add(std::uint32_t row, std::size_t column, Bytes data,
                      MutableBytes parity) const {
  const std::size_t row_bytes = parity.size() / parity_rows_;
  std::array<unsigned char*, kMostRows> rows;
  for (std::uint32_t index = 0; index < parity_rows_; ++index)
    rows.at(index) = for_isal(parity.subspan(index * row_bytes + column, data.size()).data());
  library_->ec_encode_data_update(static_cast<int>(data.size()), static_cast<int>(data_rows_),
                                  static_cast<int>(parity_rows_), static_cast<int>(row),
                                  for_isal(tables_.data()), for_isal(data.data()), rows.data());
}

void ReedSolomon::solve(std::span<const std::uint32_t> lost_rows,
                        std::span<const Remainder> remainders, MutableBytes out) const {
  const std::size_t length = out.size() / lost_rows.size();
  const auto count = static_cast<int>(lost_rows.size());
  std::vector<unsigned char> matrix;
  std::vector<unsigned char*> known;
  std::vector<unsigned char*> wanted;
  for (const auto& [parity_row, bytes] : remainders.first(lost_rows.size())) {
    for (const std::uint32_t lost : lost_rows)
      matrix.push_back(factors_[parity_row * data_rows_ + lost]);
    wanted.push_back(for_isal(out.subspan(known.size() * length, length).data()));
    known.push_back(for_isal(bytes.data()));
  }
  std::vector<unsigned char> inverse(matrix.size());
  std::vector<unsigned char> tables(kTableBytes * matrix.size());
  library_->gf_invert_matrix(matrix.data(), inverse.data(), count);
  library_->ec_init_tables(count, count, inverse.data(), tables.data());
  library_->ec_encode_data(static_cast<int>(length), count, count, tables.data(), known.data(),
                           wanted.data());
}

}  // namespace talus
