#include "store/machine.h"

#include <sched.h>
#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>
#include <fstream>
#include <random>

#include <fmt/format.h>

#include "core/bytes.h"
#include "core/path.h"
#include "core/text.h"

namespace talus {
namespace {

std::string own_cgroups() {
  std::string listing;
  std::getline(std::ifstream("/proc/self/cgroup"), listing, '\0');
  return listing;
}

/// The numbers at the start of a file. Any that is absent, or is "max" or -1, is kTooLarge.
std::array<std::uint64_t, 2> read_limits(const std::string& folder, std::string_view name) {
  std::array<std::string, 2> words;
  std::ifstream(join_path(folder, name)) >> words[0] >> words[1];
  return {parse_number<std::uint64_t>(words[0]).value_or(kTooLarge),
          parse_number<std::uint64_t>(words[1]).value_or(kTooLarge)};
}

std::uint64_t resource_limit(int resource) {
  rlimit limit{};
  return getrlimit(resource, &limit) == 0 ? limit.rlim_cur : kTooLarge;
}

}  // namespace

std::string_view environment(const char* name) {
  const char* value = secure_getenv(name);
  return value != nullptr ? value : "";
}

std::string processor_name() {
  std::ifstream listing("/proc/cpuinfo");
  for (std::string line; std::getline(listing, line);) {
    if (line.starts_with("model name")) return std::string(trim(split(line, ':').back()));
  }
  return "a processor without a name";
}

double processor_seconds() {
  timespec time{};
  clock_gettime(CLOCK_THREAD_CPUTIME_ID, &time);
  return static_cast<double>(time.tv_sec) + static_cast<double>(time.tv_nsec) * 1e-9;
}

std::string random_name() {
  std::random_device random;
  return fmt::format("{:08x}{:08x}", random(), random());
}

std::string host_name() {
  std::array<char, 256> name{};
  gethostname(name.data(), name.size() - 1);
  return name.data();
}

std::vector<std::string> cgroup_folders(std::string_view listing, std::string_view controller,
                                        std::string_view root) {
  std::vector<std::string> folders;
  for (const std::string_view line : split(listing, '\n')) {
    // The path is the third field, and may hold colons itself.
    const auto fields = split(line, ':');
    if (fields.size() < 3) continue;
    const bool is_unified = fields[1].empty();
    if (!is_unified && std::ranges::count(split(fields[1], ','), controller) == 0) continue;
    std::string folder = join_path(root, is_unified ? "" : controller);
    for (const std::string_view part :
         split(line.substr(fields[0].size() + fields[1].size() + 2), '/')) {
      folders.push_back(folder = join_path(folder, part));
    }
  }
  return folders;
}

std::uint64_t memory_limit_in(const std::vector<std::string>& folders) {
  std::uint64_t bytes = kTooLarge;
  for (const std::string& folder : folders) {
    for (const char* name : {"memory.max", "memory.high", "memory.limit_in_bytes"}) {
      bytes = std::min(bytes, read_limits(folder, name)[0]);
    }
  }
  return bytes;
}

std::uint64_t usable_memory() {
  return std::min({saturating_product(sysconf(_SC_PHYS_PAGES), sysconf(_SC_PAGESIZE)),
                   resource_limit(RLIMIT_AS), resource_limit(RLIMIT_DATA),
                   memory_limit_in(cgroup_folders(own_cgroups(), "memory"))});
}

std::size_t usable_cores() {
  cpu_set_t allowed;
  std::uint64_t cores = sched_getaffinity(0, sizeof(allowed), &allowed) == 0
                            ? CPU_COUNT(&allowed)
                            : sysconf(_SC_NPROCESSORS_ONLN);
  for (const std::string& folder : cgroup_folders(own_cgroups(), "cpu")) {
    auto [quota, period] = read_limits(folder, "cpu.max");
    if (period == kTooLarge) quota = read_limits(folder, "cpu.cfs_quota_us")[0];
    if (period == kTooLarge && quota != kTooLarge) {
      period = read_limits(folder, "cpu.cfs_period_us")[0];
    }
    if (quota != kTooLarge && period > 0) cores = std::min(cores, divide_up(quota, period));
  }
  return std::max<std::size_t>(cores, 1);
}

std::uint64_t usable_descriptors() { return resource_limit(RLIMIT_NOFILE); }

std::uint64_t usable_addresses() { return resource_limit(RLIMIT_AS); }

}  // namespace talus
