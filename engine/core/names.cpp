#include "core/names.h"

namespace talus {

static_assert(kCodeNames[static_cast<int>(Code::file_changed)] == "FILE_CHANGED");

std::string_view name_of(Code code) { return kCodeNames.at(static_cast<std::size_t>(code)); }

}  // namespace talus
