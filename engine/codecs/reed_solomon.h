// Reed-Solomon erasure coding over GF(2^8), by ISA-L.
//
// Each parity row is a sum of multiples of the data rows. The factors form a Cauchy matrix, every
// square part of which can be inverted, so any N parity rows give back any N lost data rows.
#pragma once

#include <vector>

#include "core/bytes.h"
#include "core/result.h"

namespace talus {

class ReedSolomon {
 public:
  static constexpr std::uint32_t kMostRows = 255;  ///< of data and parity together

  /// Fails if ISA-L cannot be loaded.
  static Result<ReedSolomon> with(std::uint32_t data_rows, std::uint32_t parity_rows);

  /// Adds a part of a data row, from `column` on, to `parity`, which holds all parity rows in turn.
  /// To add it again takes it out.
  void add(std::uint32_t row, std::size_t column, Bytes data, MutableBytes parity) const;

  struct Remainder {
    std::uint32_t parity_row = 0;
    Bytes bytes;  ///< that row, with all data rows taken out that are not lost
  };
  /// Needs as many remainders as rows are lost. `out` gets those rows in turn.
  void solve(std::span<const std::uint32_t> lost_rows, std::span<const Remainder> remainders,
             MutableBytes out) const;

 private:
  struct Library;

  const Library* library_ = nullptr;
  std::uint32_t data_rows_ = 0;
  std::uint32_t parity_rows_ = 0;
  std::vector<unsigned char> factors_;  // for each parity row, of each data row
  std::vector<unsigned char> tables_;
};

}  // namespace talus
