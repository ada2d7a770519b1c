// Finds the header of a raw file, and tells whether a file beside a header is its samples.
#pragma once

#include "formats/format.h"
#include "formats/raw/layout.h"

namespace talus::raw {

/// Nothing if the file has none. One that is damaged fails: going on without it would silently
/// lose the type, the byte order and the scale.
Result<std::optional<Layout>> layout_from_header(const Input& input);

/// For a file of any extension.
bool is_described_by_header(const Input& input);

}  // namespace talus::raw
