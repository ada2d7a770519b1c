// Name and content together are the surest sign. Name, size and time come next, ahead of content
// alone, so that a sound twin elsewhere cannot stand in for a file that decayed on its way. A file
// that is known to be rotten may have any size, so its name and time are enough.
#include "jobs/sweep/moves.h"

namespace talus {
namespace {

enum class Likeness : std::uint8_t { name_and_content, name_and_stamp, content, name_of_rotten };

std::uint64_t key_of(Likeness likeness, std::string_view name, const Digest& digest,
                     std::uint64_t size) {
  if (likeness == Likeness::content) return digest[0];
  if (likeness == Likeness::name_of_rotten) return hash_of(as_bytes(name));
  return hash_of(as_bytes(name), likeness == Likeness::name_and_content ? digest[0] : size);
}

bool are_alike(Likeness likeness, const Arrival& arrival, const Departure& departure) {
  const FileState& known = departure.state;
  if (likeness != Likeness::content && arrival.name != departure.name) return false;
  if (likeness == Likeness::name_of_rotten)
    return is_same_time(known.modified, arrival.seen.modified);
  if (likeness == Likeness::name_and_stamp)
    return known.size == arrival.seen.size &&
           (known.rotten || is_same_time(known.modified, arrival.seen.modified));
  return arrival.is_hashed &&
         (known.digest == arrival.seen.digest || known.damage == arrival.seen.digest);
}

}  // namespace

std::vector<std::size_t> pair_moves(std::size_t arrivals,
                                    const std::function<Arrival(std::size_t)>& arrival,
                                    std::size_t departures,
                                    const std::function<Departure(std::size_t)>& departure) {
  std::vector<std::size_t> pairs(arrivals, kUnpaired);
  std::vector<bool> is_taken(departures);
  for (const Likeness likeness : {Likeness::name_and_content, Likeness::name_and_stamp,
                                  Likeness::content, Likeness::name_of_rotten}) {
    std::vector<std::pair<std::uint64_t, std::size_t>> free;
    for (std::size_t index = 0; index < departures; ++index) {
      if (is_taken[index]) continue;
      const auto [name, state] = departure(index);
      if (likeness == Likeness::name_of_rotten && !state.rotten) continue;
      free.emplace_back(key_of(likeness, name, state.digest, state.size), index);
      if (state.damage && (likeness == Likeness::name_and_content || likeness == Likeness::content))
        free.emplace_back(key_of(likeness, name, *state.damage, 0), index);
    }
    std::ranges::sort(free);
    // How many at the start of each run of equal keys are used up, so that twins take no quadratic
    // time.
    std::vector<std::uint32_t> used(free.size() + 1);
    for (std::size_t index = 0; index < arrivals; ++index) {
      if (pairs[index] != kUnpaired) continue;
      const Arrival one = arrival(index);
      const std::uint64_t key = key_of(likeness, one.name, one.seen.digest, one.seen.size);
      const std::size_t first =
          std::ranges::lower_bound(free, std::pair(key, std::size_t{0})) - free.begin();
      for (std::size_t at = first + used[first];
           at < free.size() && free[at].first == key && pairs[index] == kUnpaired; ++at) {
        const std::size_t other = free[at].second;
        if (!is_taken[other] && are_alike(likeness, one, departure(other)))
          is_taken[pairs[index] = other] = true;
        if (is_taken[other] && at == first + used[first]) ++used[first];
      }
    }
  }
  return pairs;
}

}  // namespace talus
