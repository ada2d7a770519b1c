// JSON input, within limits of depth and memory.
#pragma once

#include <functional>

#include "core/memory_budget.h"
#include "core/value.h"

namespace talus {

inline constexpr std::size_t kMostJsonDepth = 64;

/// A list in the top-level object whose items are handed over one by one instead of being kept.
struct StreamedList {
  std::string_view name;
  std::function<Status(const Value&)> take;
};

/// `text` is UTF-8. Comments are allowed, since editors allow them.
Result<Value> parse_json(std::string_view text, Allowance& memory,
                         const StreamedList& streamed = {});

}  // namespace talus
