#include "formats/tiff/overviews.h"

#include <cmath>

namespace talus::tiff {
namespace {

/// Each side is the full one divided by the same factor, and rounded either way.
bool has_same_shape(const Layout& small, const Layout& full) {
  const auto least_factor = [](double whole, double part) { return whole / (part + 1); };
  const auto most_factor = [](double whole, double part) {
    return part > 1 ? whole / (part - 1) : HUGE_VAL;
  };
  return small.width <= full.width && small.height <= full.height &&
         std::max(least_factor(full.width, small.width), least_factor(full.height, small.height)) <=
             std::min(most_factor(full.width, small.width), most_factor(full.height, small.height));
}

/// A block may be left out because it is all nodata. Then those under its middle are, too.
bool lacks_only_what_is_void(const Image& overview, const Image& full) {
  if (overview.absent_blocks() == 0) return true;
  const Layout& small = overview.layout();
  const Layout& large = full.layout();
  const auto block_over = [](std::uint64_t block, std::uint64_t block_size, std::uint64_t size,
                             std::uint64_t small_size, std::uint64_t small_block_size) {
    const std::uint64_t middle =
        (block * block_size + std::min(size, (block + 1) * block_size)) / 2;
    return middle * small_size / size / small_block_size;
  };
  for (std::uint32_t plane = 0; plane < large.planes(); ++plane) {
    for (std::uint64_t row = 0; row < large.blocks_down(); ++row) {
      for (std::uint64_t column = 0; column < large.blocks_across(); ++column) {
        const std::size_t over = small.block_index(
            block_over(column, large.block_width, large.width, small.width, small.block_width),
            block_over(row, large.block_height, large.height, small.height, small.block_height),
            std::min(plane, small.planes() - 1));
        if (overview.lacks_block(over) && !full.lacks_block(large.block_index(column, row, plane)))
          return false;
      }
    }
  }
  return true;
}

}  // namespace

bool can_stand_in(const Image& overview, const Image& full) {
  const Layout& small = overview.layout();
  const Layout& large = full.layout();
  return small.bands == large.bands && small.bits == large.bits &&
         small.sample_format == large.sample_format && has_same_shape(small, large) &&
         lacks_only_what_is_void(overview, full);
}

}  // namespace talus::tiff
