// NAME.prj: WKT, or the list of keywords that ArcInfo wrote before that.
#pragma once

#include "geo/crs.h"
#include "geo/units.h"

namespace talus {

struct Prj {
  Result<Crs> crs;
  Unit unit;  ///< of the heights
};

Prj parse_prj(std::string_view text);

}  // namespace talus
