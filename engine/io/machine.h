// What this process may use, once its cgroup and its resource limits are counted.
#pragma once

#include <cstddef>
#include <cstdint>

namespace talus {

std::uint64_t usable_memory();
std::size_t usable_cores();
std::uint64_t usable_descriptors();

}  // namespace talus
