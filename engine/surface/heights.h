// What counts as terrain in a file.
#pragma once

#include "dataset/examine.h"
#include "raster/view_chain.h"

namespace talus {

/// Does `perform` to the formats that hold rasters.
Action on_rasters(std::function<Status(const Reading&)> perform);
/// The bands of a document that a surface takes, with a nodata value in place of any mask. Level 1
/// is its finest overview.
Result<ViewChain> heights_of(Document& document, const Address& address,
                             std::optional<std::uint32_t> band, std::uint32_t level = 0);

}  // namespace talus
