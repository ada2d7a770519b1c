// All files below one root in a list, for a job that must see them together. There may be millions,
// so each is kept small.
#pragma once

#include <deque>

#include "dataset/run.h"

namespace talus {

class TreeFile {
 public:
  explicit TreeFile(Address address);
  TreeFile(std::shared_ptr<const Address> archive, std::size_t member, std::string relative)
      : relative(std::move(relative)), whole_(std::move(archive)), member_(member) {}

  [[nodiscard]] Address address() const;
  [[nodiscard]] bool is_member() const { return member_.has_value(); }

  std::string relative;

 private:
  std::string path_;
  std::shared_ptr<const Address> whole_;  // of a file that cannot be read, or of a member's archive
  std::optional<std::size_t> member_;
};

using Tree = std::deque<TreeFile>;

/// In the order of their paths. It takes no shard. Archives are files like others.
Result<Tree> list_tree(Run& run, const std::string& root, Selection selection);

/// False if the file is no archive. The members' paths begin with `folder`. Damage to the archive
/// is published.
Result<bool> add_members(Run& run, const Address& archive, std::string_view folder, Tree& tree);

void sort_tree(Tree& tree);

}  // namespace talus
