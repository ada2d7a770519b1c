// Units and meridians by their codes in EPSG's registry, which is PROJ's database.
//
// All fail with INVALID_FIELD_VALUE for a code that it lacks.
#pragma once

#include "core/result.h"

namespace talus::epsg {

inline constexpr int kDegree = 9102;

Result<double> metres_in(int unit);
Result<double> degrees_in(int unit);
/// 0 if no unit has this length.
Result<int> unit_of_length(double metres);

/// In degrees east of Greenwich. `kind` is "meridian" or "datum".
Result<double> prime_meridian_of(std::string_view kind, int code);

}  // namespace talus::epsg
