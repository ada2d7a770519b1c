// The steps of TIFF's predictors, on one row. A word has `word_bytes` bytes in the machine's order.
// The two spans of each call are equally long, and need no alignment.
#pragma once

#include <cstddef>
#include <span>

namespace talus::kernels {

/// Subtracts from each word the one that lies `distance` words before it. A word has 1, 2, 4 or 8
/// bytes, and the spans do not overlap.
void subtract_left(std::span<const std::byte> in, std::size_t word_bytes, std::size_t distance,
                   std::span<std::byte> out);

/// The reverse. Here the spans may be the same.
void add_left(std::span<const std::byte> in, std::size_t word_bytes, std::size_t distance,
              std::span<std::byte> out);

/// Subtracts from each word the one in the row above, and moves the sign to the lowest bit, so that
/// small differences have high bytes of zero. After `subtract_left`, this leaves what the gradient
/// west + north - northwest does not predict. The spans hold whole rows, and do not overlap.
void subtract_above(std::span<const std::byte> in, std::size_t word_bytes, std::size_t row_bytes,
                    std::span<std::byte> out);

/// The reverse. Here the spans may be the same.
void add_above(std::span<const std::byte> in, std::size_t word_bytes, std::size_t row_bytes,
               std::span<std::byte> out);

/// The highest byte of every word, then the next byte of every word, and so on.
void split_into_planes(std::span<const std::byte> words, std::size_t word_bytes,
                       std::span<std::byte> planes);

void join_planes(std::span<const std::byte> planes, std::size_t word_bytes,
                 std::span<std::byte> words);

}  // namespace talus::kernels
