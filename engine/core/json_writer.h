// JSON output that is valid whatever bytes go in.
#pragma once

#include <string>

#include "core/value.h"

namespace talus {

/// Invalid UTF-8 becomes U+FFFD. The result is also safe on a terminal and in an HTML script.
void append_json_string(std::string& out, std::string_view text);

/// On one line. JSON has no NaN or infinity, so those become the strings "nan", "inf" and "-inf".
void append_json(std::string& out, const Value& value);

inline std::string to_json(const Value& value) {
  std::string text;
  append_json(text, value);
  return text;
}

}  // namespace talus
