#include "dataset/tree.h"

#include "dataset/check.h"
#include "dataset/packed_file.h"

namespace talus {

TreeFile::TreeFile(Address address) : relative(address.relative) {
  if (address.obstacle) {
    whole_ = std::make_shared<const Address>(std::move(address));
  } else {
    path_ = std::move(address.path);
  }
}

Address TreeFile::address() const {
  if (!member_) return whole_ ? *whole_ : Address{path_, relative};
  return address_of_member(*whole_, whole_->container, *member_);
}

void sort_tree(Tree& tree) { std::ranges::stable_sort(tree, {}, &TreeFile::relative); }

Result<Tree> list_tree(Run& run, const std::string& root, Selection selection) {
  selection.shard.reset();
  const Inputs inputs{
      .context = &run, .paths = {root}, .selection = std::move(selection), .own = run.inputs().own};
  TRY(inputs.check_path(root));
  Tree tree;
  for_each_address(inputs.walk(), [&](Address& address) {
    tree.emplace_back(std::move(address));
    return !run.is_stopping();
  });
  TRY(run.check());
  sort_tree(tree);
  return tree;
}

Result<bool> add_members(Run& run, const Address& archive, std::string_view folder, Tree& tree) {
  DiskFile file(archive, run);
  const auto packing = file.opened() ? packing_of(file) : std::nullopt;
  if (!packing || packing == Packing::gzip) return false;
  Record record{.path = archive.path, .format = std::string(name_of(*packing))};
  const auto container = list_members(run, file, *packing, record.findings);
  const Status sound = container.and_then([](const auto& listed) { return listed->soundness(); });
  if (!settle(run, sound, /*named=*/true, record)) return Failure(sound.error());
  if (record.failed()) run.publish({&record, 1});
  if (!container) return true;
  const auto holder = std::make_shared<Address>(archive);
  holder->container = *container;
  for (std::size_t index = 0; index < (*container)->size(); ++index) {
    const Member member = (*container)->member(index);
    if (member.skip_reason.empty())
      tree.emplace_back(holder, index, join_path(folder, confined_path(member.name)));
  }
  return true;
}

}  // namespace talus
