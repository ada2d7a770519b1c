// Tells which new files are vanished ones under another path.
#pragma once

#include <span>

#include "jobs/sweep/judgement.h"

namespace talus {

struct Arrival {
  std::string_view name;  ///< without its folder
  Observation seen;
  bool is_hashed = true;  ///< false if a budget left only its size and time
};

struct Departure {
  std::string_view name;
  FileState state;
};

inline constexpr std::size_t kUnpaired = std::numeric_limits<std::size_t>::max();

/// For each arrival, the number of its departure. They are asked for by number, since there may be
/// millions.
std::vector<std::size_t> pair_moves(std::size_t arrivals,
                                    const std::function<Arrival(std::size_t)>& arrival,
                                    std::size_t departures,
                                    const std::function<Departure(std::size_t)>& departure);

}  // namespace talus
