#include "inputs/walk.h"

#include <dirent.h>

#include <map>
#include <mutex>

#include "core/path.h"
#include "inputs/neighbours.h"
#include "storage/folder_listing.h"

namespace talus {
namespace {

/// What the cursors of one walk share.
class Rules {
 public:
  Rules(Selection selection, OwnFiles own) : selection(std::move(selection)), own(std::move(own)) {}

  /// Folders that all link to each other have no loop on most paths, but have n! paths.
  bool may_follow_link_to(FileId folder) {
    constexpr int kMostVisits = 16;
    const std::lock_guard lock(mutex_);
    return ++visits_[folder] <= kMostVisits;
  }

  const Selection selection;
  const OwnFiles own;

 private:
  std::mutex mutex_;
  std::map<FileId, int> visits_;
};

struct Ancestor {
  FileId id;
  std::shared_ptr<const Ancestor> parent;
};

Address blocked(Address address, const Failure& failure) {
  address.obstacle = std::make_shared<const Error>(failure.value());
  return address;
}

Address passed_over(Address address, std::string_view why) {
  return blocked(std::move(address), inapplicable(Code::unknown_format, "{}", why));
}

class FolderCursor final : public Cursor {
 public:
  FolderCursor(std::shared_ptr<Rules> rules, Address self,
               std::shared_ptr<const Ancestor> ancestors)
      : rules_(std::move(rules)), self_(std::move(self)), ancestors_(std::move(ancestors)) {}

  Step advance() override {
    Step step;
    if (const Status status = list(step); !status) {
      // Every shard meets the obstacle, since none can tell whether its files lie behind it.
      step.batch.addresses.push_back(blocked(self_, Failure(status.error())));
    }
    step.batch.folder = folder_;
    return step;
  }

 private:
  Result<bool> open() {
    folder_ = std::make_shared<const Fd>(open_folder(self_.path));
    const auto stamp = *folder_ ? stamp_of(*folder_) : std::nullopt;
    if (!stamp) return system_failure("list the folder");
    if (ancestors_ && rules_->own.has_folder(stamp->id)) return false;
    for (const Ancestor* above = ancestors_.get(); above != nullptr; above = above->parent.get()) {
      if (above->id == stamp->id) {
        return inapplicable(Code::unknown_format, "a link back to a folder above it");
      }
    }
    ancestors_ = std::make_shared<const Ancestor>(Ancestor{stamp->id, ancestors_});
    neighbours_ = std::make_shared<Neighbours>(self_.path);
    if (const auto names = TRY(listing_.emplace(*folder_).all_at_a_glance()))
      neighbours_->learn(*names);
    return true;
  }

  Status list(Step& step) {
    if (!folder_ && !TRY(open())) return {};
    step.batch.addresses.reserve(kBatchSize);
    for (std::size_t taken = 0; taken < kBatchSize; ++taken) {
      const auto entry = TRY(listing_->next());
      if (!entry) return {};
      add(step, *entry);
    }
    step.has_more = true;
    return {};
  }

  void add(Step& step, const FolderEntry& entry) {
    auto [name, inode, type] = entry;
    if (name == "." || name == ".." || is_temporary(name) || name == kLedgerName ||
        name == kKeptName || rules_->own.has_file(ancestors_->id, name)) {
      return;
    }
    const Selection& selection = rules_->selection;
    Address address{.path = join_path(self_.path, name),
                    .relative = join_path(self_.relative, name),
                    .id = {ancestors_->id.device, inode},
                    .neighbours = neighbours_};
    const bool is_link = type == DT_LNK;
    if (type == DT_UNKNOWN || (is_link && selection.follow_links)) {
      const auto stamp =
          stamp_of(address.path, selection.follow_links ? Links::follow : Links::keep);
      // If that failed, so will opening it, which then says why.
      type = IFTODT(stamp ? stamp->mode : S_IFREG);
      if (!stamp && errno == ELOOP) type = DT_LNK;
      if (stamp) address.id = stamp->id;
    }
    if (type == DT_DIR) {
      if (!selection.enters_folder(address.relative)) return;
      address.relative = selection.shortest(std::move(address.relative));
      if (!is_link || rules_->may_follow_link_to(address.id)) {
        step.folders.push_back(
            std::make_shared<FolderCursor>(rules_, std::move(address), ancestors_));
        return;
      }
    }
    if (!selection.takes_file(address.relative)) return;
    const std::string_view why = type != DT_LNK && type != DT_DIR ? "not a regular file"
                                 : selection.follow_links         ? "a link that leads in circles"
                                                          : "a symbolic link; use --follow-links";
    step.batch.addresses.push_back(type == DT_REG ? std::move(address)
                                                  : passed_over(std::move(address), why));
  }

  std::shared_ptr<Rules> rules_;
  Address self_;
  std::shared_ptr<const Ancestor> ancestors_;  // once it is open, the folder itself comes first
  std::shared_ptr<const Fd> folder_;
  std::optional<FolderListing> listing_;
  std::shared_ptr<Neighbours> neighbours_;
};

class RootsCursor final : public Cursor {
 public:
  RootsCursor(std::shared_ptr<Rules> rules, NextRoot next)
      : rules_(std::move(rules)), next_(std::move(next)) {}

  Step advance() override {
    Step step;
    for (std::size_t taken = 0; taken < kBatchSize; ++taken) {
      auto root = next_();
      if (!root) return step;
      add(step, {.path = std::move(root->path),
                 .relative = std::move(root->relative),
                 .named = root->named});
    }
    step.has_more = true;
    return step;
  }

 private:
  void add(Step& step, Address address) {
    const auto stamp = stamp_of(address.path);
    if (stamp && stamp->is_folder() && address.named) {
      step.folders.push_back(std::make_shared<FolderCursor>(rules_, std::move(address), nullptr));
    } else if (rules_->selection.takes_path(address.relative) && !is_own(address)) {
      if (stamp) address.id = stamp->id;
      address.neighbours = neighbours_in(std::string(folder_of(address.path)));
      step.batch.addresses.push_back(!stamp || stamp->is_file()
                                         ? std::move(address)
                                         : passed_over(std::move(address), "not a regular file"));
    }
  }

  std::shared_ptr<Neighbours> neighbours_in(const std::string& folder) {
    constexpr std::size_t kMostFolders = 16'384;
    if (folders_.size() == kMostFolders) folders_.clear();
    std::shared_ptr<Neighbours>& known = folders_[folder];
    if (!known) known = std::make_shared<Neighbours>(folder);
    return known;
  }

  [[nodiscard]] bool is_own(const Address& address) const {
    const auto folder = rules_->own.has_name(file_name(address.path))
                            ? stamp_of(std::string(folder_of(address.path)))
                            : std::nullopt;
    return folder && rules_->own.has_file(folder->id, file_name(address.path));
  }

  std::shared_ptr<Rules> rules_;
  NextRoot next_;
  std::map<std::string, std::shared_ptr<Neighbours>> folders_;
};

class ListCursor final : public Cursor {
 public:
  explicit ListCursor(std::vector<Address> addresses)
      : addresses_(std::move(addresses)), rest_(addresses_) {}

  Step advance() override {
    Step step;
    const std::size_t count = std::min(kBatchSize, rest_.size());
    std::ranges::move(rest_.first(count), std::back_inserter(step.batch.addresses));
    rest_ = rest_.subspan(count);
    step.has_more = !rest_.empty();
    return step;
  }

 private:
  std::vector<Address> addresses_;
  std::span<Address> rest_;
};

}  // namespace

std::shared_ptr<Cursor> walk_roots(NextRoot next, Selection selection, OwnFiles own) {
  return std::make_shared<RootsCursor>(
      std::make_shared<Rules>(std::move(selection), std::move(own)), std::move(next));
}

std::shared_ptr<Cursor> walk_addresses(std::vector<Address> addresses) {
  return std::make_shared<ListCursor>(std::move(addresses));
}

void for_each_address(std::shared_ptr<Cursor> start, const std::function<bool(Address&)>& visit) {
  std::vector<std::shared_ptr<Cursor>> stack{std::move(start)};
  while (!stack.empty()) {
    Cursor::Step step = stack.back()->advance();
    if (!step.has_more) stack.pop_back();
    std::ranges::move(step.folders, std::back_inserter(stack));
    if (!std::ranges::all_of(step.batch.addresses, std::cref(visit))) return;
  }
}

std::vector<Address> all_addresses(std::shared_ptr<Cursor> start) {
  std::vector<Address> addresses;
  for_each_address(std::move(start), [&](Address& address) {
    addresses.push_back(std::move(address));
    return true;
  });
  return addresses;
}

}  // namespace talus
