// Name and content together are the surest sign. Name, size and time come next, ahead of content
// alone, so that a sound twin elsewhere cannot stand in for a file that decayed on its way. A file
// that is known to be rotten may have any size, so its name and time are enough.
//
// Where files have taken each other's names, as renumbered frames do, one that has decayed is the
// link that is lacking from the chain. It is known by its time, and its size if it has kept that.
#include "integrity/moves.h"

namespace talus {
namespace {

enum class Likeness : std::uint8_t {
  name_and_content,
  name_and_stamp,
  content,
  name_of_rotten,
  stamp,
  time,
};

std::uint64_t key_of(Likeness likeness, std::string_view name, const Digest& digest,
                     std::uint64_t size, std::int64_t modified) {
  if (likeness == Likeness::content) return digest[0];
  if (likeness == Likeness::name_of_rotten) return hash_of(as_bytes(name));
  if (likeness == Likeness::stamp) return hash_of_all(size, modified);
  if (likeness == Likeness::time) return modified;
  return hash_of(as_bytes(name), likeness == Likeness::name_and_content ? digest[0] : size);
}

bool are_alike(Likeness likeness, const NewFile& new_file, const GoneFile& gone_file) {
  const FileState& known = gone_file.state;
  if (likeness >= Likeness::stamp) return true;  // their keys say it all
  if (likeness != Likeness::content &&
      (new_file.name != gone_file.name || gone_file.successor != kUnpaired))
    return false;
  if (likeness == Likeness::name_of_rotten)
    return is_same_time(known.modified, new_file.seen.modified);
  if (likeness == Likeness::name_and_stamp)
    return known.size == new_file.seen.size &&
           (known.rotten || is_same_time(known.modified, new_file.seen.modified));
  return new_file.is_hashed &&
         (known.digest == new_file.seen.digest || known.damage == new_file.seen.digest);
}

class Pairing {
 public:
  Pairing(std::size_t new_files, const std::function<NewFile(std::size_t)>& new_file,
          std::size_t gone_files, const std::function<GoneFile(std::size_t)>& gone_file)
      : new_file_(new_file),
        gone_file_(gone_file),
        pairs_(new_files, kUnpaired),
        is_taken_(gone_files) {}

  std::vector<std::size_t> find() && {
    const auto any = [](const auto&) { return true; };
    for (const Likeness likeness :
         {Likeness::name_and_content, Likeness::name_and_stamp, Likeness::content})
      pair(likeness, any, any);
    pair(Likeness::name_of_rotten, any, [](const GoneFile& gone) { return gone.state.rotten; });
    if (has_chains()) close_chains();
    // A new file with the old content of one that stays in its place is only a copy of that.
    for (std::size_t index = 0; index < pairs_.size(); ++index) {
      if (pairs_[index] != kUnpaired && !new_file_(index).name.empty() &&
          !has_left(gone_file_(pairs_[index])))
        pairs_[index] = kUnpaired;
    }
    return std::move(pairs_);
  }

 private:
  [[nodiscard]] bool has_left(const GoneFile& gone) const {
    return gone.successor == kUnpaired || pairs_[gone.successor] != kUnpaired;
  }
  [[nodiscard]] bool is_from_taken_path(std::size_t file) const {
    return pairs_[file] != kUnpaired && gone_file_(pairs_[file]).successor != kUnpaired;
  }
  [[nodiscard]] bool has_chains() const {
    for (std::size_t index = 0; index < pairs_.size(); ++index) {
      if (is_from_taken_path(index)) return true;
    }
    return false;
  }

  void close_chains() {
    for (const Likeness likeness : {Likeness::stamp, Likeness::time}) {
      pair(
          likeness, [&](const NewFile& one) { return one.own != kUnpaired && is_taken_[one.own]; },
          [&](const GoneFile& gone) { return has_left(gone); });
    }
    // The last of a chain has a new path.
    pair(
        Likeness::stamp, [](const NewFile& one) { return !one.name.empty(); },
        [&](const GoneFile& gone) {
          return gone.successor != kUnpaired && is_from_taken_path(gone.successor);
        });
  }

  void pair(Likeness likeness, const std::function<bool(const NewFile&)>& may_have_come,
            const std::function<bool(const GoneFile&)>& may_have_gone) {
    std::vector<std::pair<std::uint64_t, std::size_t>> free;
    for (std::size_t index = 0; index < is_taken_.size(); ++index) {
      if (is_taken_[index]) continue;
      const GoneFile gone = gone_file_(index);
      if (!may_have_gone(gone)) continue;
      const FileState& state = gone.state;
      free.emplace_back(key_of(likeness, gone.name, state.digest, state.size, state.modified),
                        index);
      if (state.damage && (likeness == Likeness::name_and_content || likeness == Likeness::content))
        free.emplace_back(key_of(likeness, gone.name, *state.damage, 0, 0), index);
    }
    std::ranges::sort(free);
    // How many at the start of each run of equal keys are used up, so that twins take no quadratic
    // time.
    std::vector<std::uint32_t> used(free.size() + 1);
    for (std::size_t index = 0; index < pairs_.size(); ++index) {
      if (pairs_[index] != kUnpaired) continue;
      const NewFile one = new_file_(index);
      if (!may_have_come(one)) continue;
      const std::uint64_t key =
          key_of(likeness, one.name, one.seen.digest, one.seen.size, one.seen.modified);
      const std::size_t first =
          std::ranges::lower_bound(free, std::pair(key, std::size_t{0})) - free.begin();
      for (std::size_t at = first + used[first];
           at < free.size() && free[at].first == key && pairs_[index] == kUnpaired; ++at) {
        const std::size_t other = free[at].second;
        if (!is_taken_[other] && are_alike(likeness, one, gone_file_(other)))
          is_taken_[pairs_[index] = other] = true;
        if (is_taken_[other] && at == first + used[first]) ++used[first];
      }
    }
  }

  const std::function<NewFile(std::size_t)>& new_file_;
  const std::function<GoneFile(std::size_t)>& gone_file_;
  std::vector<std::size_t> pairs_;
  std::vector<bool> is_taken_;
};

}  // namespace

std::vector<std::size_t> pair_moves(std::size_t new_files,
                                    const std::function<NewFile(std::size_t)>& new_file,
                                    std::size_t gone_files,
                                    const std::function<GoneFile(std::size_t)>& gone_file) {
  return Pairing(new_files, new_file, gone_files, gone_file).find();
}

}  // namespace talus
