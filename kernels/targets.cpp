#include "kernels/targets.h"

#include <hwy/highway.h>
#include <strings.h>

#include <atomic>
#include <cstdint>
#include <string>

#include "talus/kernels.h"

namespace talus::kernels {
namespace {

// Highway gives each target one bit, and better targets lower bits.
std::atomic<std::int64_t> allowed_targets{HWY_TARGETS};

std::int64_t runnable_targets() {
  // Highway's library reports the portable target that it was built with, which need not be ours.
  static const std::int64_t targets =
      (hwy::SupportedTargets() | HWY_EMU128 | HWY_SCALAR) & HWY_TARGETS;
  return targets;
}

std::int64_t best_of(std::int64_t targets) { return targets & -targets; }

std::int64_t target_named(const std::string& name) {
  // Highway builds one of its two portable targets, and either name means that one.
  if (strcasecmp(name.c_str(), "SCALAR") == 0 || strcasecmp(name.c_str(), "EMU128") == 0) {
    return HWY_EMU128;
  }
  for (std::int64_t target = 1; target < HWY_EMU128; target <<= 1) {
    const std::string_view known = hwy::TargetName(target);
    if (known != "Unknown" && strcasecmp(name.c_str(), known.data()) == 0) return target;
  }
  return 0;
}

}  // namespace

std::vector<std::string_view> available_targets() {
  std::vector<std::string_view> names;
  for (std::int64_t left = runnable_targets(); left != 0; left &= left - 1) {
    names.emplace_back(hwy::TargetName(best_of(left)));
  }
  return names;
}

bool cap_target(std::string_view name) {
  const std::int64_t cap = target_named(std::string(name));
  const std::int64_t allowed = runnable_targets() & -cap;
  if (allowed == 0) return false;
  allowed_targets = allowed;
  hwy::GetChosenTarget().Update(allowed);
  return true;
}

std::string_view simd_target() {
  return hwy::TargetName(best_of(runnable_targets() & allowed_targets));
}

}  // namespace talus::kernels
