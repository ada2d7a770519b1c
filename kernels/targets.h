// Which Highway targets the kernels may use.
#pragma once

#include <string_view>
#include <vector>

namespace talus::kernels {

/// The targets that were compiled in and that this processor runs, best first.
std::vector<std::string_view> available_targets();

/// Uses no target better than the named one. False if Highway has no such target.
/// Call it while no kernel runs.
[[nodiscard]] bool cap_target(std::string_view name);

}  // namespace talus::kernels
