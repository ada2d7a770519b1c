// Judges the heights of a raster in one pass, and its overviews against what that has found.
#pragma once

#include "core/memory_budget.h"
#include "raster/raster.h"

namespace talus {

/// Both have one band and no mask. What it finds are warnings.
Status audit_ground(Raster& heights, std::span<Raster* const> overviews, Allowance& memory,
                    Findings& findings);

}  // namespace talus
