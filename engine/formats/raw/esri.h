// ESRI's header, beside .bil, .bip, .bsq and .flt files.
#pragma once

#include "formats/format.h"
#include "formats/raw/layout.h"

namespace talus::raw {

bool is_esri_header(std::string_view text);

/// The name and the size of `input` decide what the header leaves open.
Result<Layout> parse_esri_header(std::string_view text, const Input& input);

}  // namespace talus::raw
