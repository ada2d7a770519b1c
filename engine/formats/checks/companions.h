// Files that another one names, and cannot do without.
#pragma once

#include "formats/format.h"

namespace talus::checks {

/// Warns of the buffers and pictures of a glTF model that are not there, or are too short.
void check_companions_of_model(const Input& input, const Value& model);

/// Null unless it is a list with such an item.
const Value& item_of(const Value& list, const Value& index);
/// 0 for anything but a count.
std::uint64_t count_in(const Value& value);

}  // namespace talus::checks
