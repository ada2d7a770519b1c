// What this process may use, once its cgroup and its resource limits are counted.
#pragma once

#include <cstddef>
#include <cstdint>
#include <string_view>

namespace talus {

/// Empty if the variable is not set.
std::string_view environment(const char* name);

std::uint64_t usable_memory();
std::size_t usable_cores();
std::uint64_t usable_descriptors();

}  // namespace talus
