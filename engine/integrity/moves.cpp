// Name and content together are the surest sign. Name, size and time come next, ahead of content
// alone, so that a sound twin elsewhere cannot stand in for a file that decayed on its way. A file
// that is known to be rotten may have any size, so its name and time are enough.
#include "integrity/moves.h"

namespace talus {
namespace {

enum class Likeness : std::uint8_t { name_and_content, name_and_stamp, content, name_of_rotten };

std::uint64_t key_of(Likeness likeness, std::string_view name, const Digest& digest,
                     std::uint64_t size) {
  if (likeness == Likeness::content) return digest[0];
  if (likeness == Likeness::name_of_rotten) return hash_of(as_bytes(name));
  return hash_of(as_bytes(name), likeness == Likeness::name_and_content ? digest[0] : size);
}

bool are_alike(Likeness likeness, const NewFile& new_file, const GoneFile& gone_file) {
  const FileState& known = gone_file.state;
  if (likeness != Likeness::content && new_file.name != gone_file.name) return false;
  if (likeness == Likeness::name_of_rotten)
    return is_same_time(known.modified, new_file.seen.modified);
  if (likeness == Likeness::name_and_stamp)
    return known.size == new_file.seen.size &&
           (known.rotten || is_same_time(known.modified, new_file.seen.modified));
  return new_file.is_hashed &&
         (known.digest == new_file.seen.digest || known.damage == new_file.seen.digest);
}

}  // namespace

std::vector<std::size_t> pair_moves(std::size_t new_files,
                                    const std::function<NewFile(std::size_t)>& new_file,
                                    std::size_t gone_files,
                                    const std::function<GoneFile(std::size_t)>& gone_file) {
  std::vector<std::size_t> pairs(new_files, kUnpaired);
  std::vector<bool> is_taken(gone_files);
  for (const Likeness likeness : {Likeness::name_and_content, Likeness::name_and_stamp,
                                  Likeness::content, Likeness::name_of_rotten}) {
    std::vector<std::pair<std::uint64_t, std::size_t>> free;
    for (std::size_t index = 0; index < gone_files; ++index) {
      if (is_taken[index]) continue;
      const auto [name, state] = gone_file(index);
      if (likeness == Likeness::name_of_rotten && !state.rotten) continue;
      free.emplace_back(key_of(likeness, name, state.digest, state.size), index);
      if (state.damage && (likeness == Likeness::name_and_content || likeness == Likeness::content))
        free.emplace_back(key_of(likeness, name, *state.damage, 0), index);
    }
    std::ranges::sort(free);
    // How many at the start of each run of equal keys are used up, so that twins take no quadratic
    // time.
    std::vector<std::uint32_t> used(free.size() + 1);
    for (std::size_t index = 0; index < new_files; ++index) {
      if (pairs[index] != kUnpaired) continue;
      const NewFile one = new_file(index);
      const std::uint64_t key = key_of(likeness, one.name, one.seen.digest, one.seen.size);
      const std::size_t first =
          std::ranges::lower_bound(free, std::pair(key, std::size_t{0})) - free.begin();
      for (std::size_t at = first + used[first];
           at < free.size() && free[at].first == key && pairs[index] == kUnpaired; ++at) {
        const std::size_t other = free[at].second;
        if (!is_taken[other] && are_alike(likeness, one, gone_file(other)))
          is_taken[pairs[index] = other] = true;
        if (is_taken[other] && at == first + used[first]) ++used[first];
      }
    }
  }
  return pairs;
}

}  // namespace talus
