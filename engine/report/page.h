// A self-contained HTML page. Its data is one JSON value, which its script shows as text.
#pragma once

#include <string>
#include <string_view>

namespace talus {

/// All that comes before the data.
std::string page_opening(std::string_view title);

/// All that comes after it. `script` finds the value in `data`.
std::string page_closing(std::string_view script);

}  // namespace talus
