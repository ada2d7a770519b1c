// What this process may use, once its cgroup and its resource limits are counted.
#pragma once

#include <cstddef>
#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

namespace talus {

/// Empty if the variable is not set.
std::string_view environment(const char* name);

std::string host_name();
std::string processor_name();
/// That the calling thread has used.
double processor_seconds();

/// Sixteen hex digits that no other run has.
std::string random_name();

/// The folders of the cgroups in a listing such as /proc/self/cgroup, and of all above them.
std::vector<std::string> cgroup_folders(std::string_view listing, std::string_view controller,
                                        std::string_view root = "/sys/fs/cgroup");
std::uint64_t memory_limit_in(const std::vector<std::string>& folders);

std::uint64_t usable_memory();
std::size_t usable_cores();
std::uint64_t usable_descriptors();
std::uint64_t usable_addresses();

}  // namespace talus
