#include "commands/bench/choices.h"

namespace talus {
namespace {

using Cost = double (*)(const Trial&);

double size_cost(const Trial& trial) { return static_cast<double>(trial.bytes); }
double read_cost(const Trial& trial) { return median(trial.decode); }
double write_cost(const Trial& trial) { return median(trial.encode); }

/// The seconds to write the files once, and to fetch them at 100 MB/s and decode them ten times.
double life_cost(const Trial& trial) {
  return write_cost(trial) + 10 * (size_cost(trial) / 100e6 + read_cost(trial));
}

const Trial* least(std::span<const Trial> trials, DType own, Cost cost, double slack,
                   Cost among_equals) {
  const double limit = cost(*std::ranges::min_element(trials, {}, cost)) * (1 + slack);
  return &*std::ranges::min_element(trials, {}, [&](const Trial& trial) {
    return std::tuple(cost(trial) > limit, trial.options.dtype != own, among_equals(trial));
  });
}

}  // namespace

std::array<const Trial*, 3> choose(std::span<const Trial> trials, DType own) {
  // Sizes are exact, and times are not.
  return {least(trials, own, size_cost, 0.01, write_cost),
          least(trials, own, read_cost, 0.25, life_cost),
          least(trials, own, life_cost, 0.03, life_cost)};
}

}  // namespace talus
