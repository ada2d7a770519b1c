// Bytes of pictures, on their way into a PNG or a WebP.
#pragma once

#include <cstddef>
#include <span>

namespace talus::kernels {

/// Subtracts from each byte what Paeth's predictor makes of its neighbours. The three spans are
/// equally long, and do not overlap.
void filter_paeth(std::span<const std::byte> row, std::span<const std::byte> above,
                  std::size_t pixel_bytes, std::span<std::byte> out);

/// The same with WebP's clamped gradient, left + above - corner, for pixels of four bytes.
void filter_gradient(std::span<const std::byte> row, std::span<const std::byte> above,
                     std::span<std::byte> out);

/// Of each four bytes, the last three.
void drop_first_of_four(std::span<const std::byte> in, std::span<std::byte> out);

}  // namespace talus::kernels
