#include "dataset/walk.h"

#include <dirent.h>

#include <map>
#include <mutex>

#include "core/flow.h"
#include "core/path.h"
#include "core/text.h"
#include "dataset/neighbours.h"
#include "dataset/vrt_sources.h"
#include "store/disk.h"
#include "store/url.h"

namespace talus {
namespace {

/// What the cursors of one walk share.
class Rules {
 public:
  Rules(const Context& context, Selection selection, OwnFiles own)
      : context(context), selection(std::move(selection)), own(std::move(own)) {}

  /// Folders that all link to each other have no loop on most paths, but have n! paths.
  bool may_follow_link_to(FileId folder) {
    constexpr int kMostVisits = 16;
    const std::lock_guard lock(mutex_);
    return ++visits_[folder] <= kMostVisits;
  }

  /// For files that are named one by one.
  std::shared_ptr<Neighbours> neighbours_of(std::string_view path) {
    constexpr std::size_t kMostFolders = 16'384;
    const std::string folder(folder_of(path));
    const std::lock_guard lock(mutex_);
    if (folders_.size() == kMostFolders) folders_.clear();
    std::shared_ptr<Neighbours>& known = folders_[folder];
    if (!known) known = std::make_shared<Neighbours>(folder);
    return known;
  }

  const Context& context;
  const Selection selection;
  const OwnFiles own;

 private:
  std::mutex mutex_;
  std::map<FileId, int> visits_;
  std::map<std::string, std::shared_ptr<Neighbours>> folders_;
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
    if (listing_ && listing_->folder() != nullptr)
      step.batch.folder = {listing_, listing_->folder()};
    return step;
  }

 private:
  Result<bool> open() {
    listing_ = TRY(rules_->context.store_of(self_.path).list(self_.path));
    if (listing_->folder() == nullptr) return true;
    const auto stamp = stamp_of(*listing_->folder());
    if (!stamp) return system_failure("list the folder");
    if (ancestors_ && rules_->own.has_folder(stamp->id)) return false;
    for (const Ancestor* above = ancestors_.get(); above != nullptr; above = above->parent.get()) {
      if (above->id == stamp->id)
        return inapplicable(Code::unknown_format, "a link back to a folder above it");
    }
    ancestors_ = std::make_shared<const Ancestor>(Ancestor{stamp->id, ancestors_});
    neighbours_ = std::make_shared<Neighbours>(self_.path);
    page_ = TRY(listing_->next_page());
    if (page_.is_last) neighbours_->learn(page_);
    return true;
  }

  Status list(Step& step) {
    if (!listing_ && !TRY(open())) return {};
    step.batch.addresses.reserve(kBatchSize);
    for (std::size_t count = 0; count < kBatchSize; ++count) {
      while (taken_ == page_.entries.size()) {
        if (page_.is_last) return {};
        // A server's next page takes a round trip, in which the work can go on.
        step.has_more = count > 0 && listing_->folder() == nullptr;
        if (step.has_more) return {};
        page_ = TRY(listing_->next_page());
        taken_ = 0;
      }
      const Listing::Entry& entry = page_.entries[taken_++];
      entry.kind == Listing::Kind::object ? add_object(step, entry.name) : add(step, entry);
    }
    step.has_more = true;
    return {};
  }

  /// The slashes in its key count as folders.
  void add_object(Step& step, std::string_view key) {
    Address address{.path = with_slash(self_.path) += key,
                    .relative = join_path(self_.relative, relative_path_for(key)),
                    .root = self_.root};
    address.id = FileId::of_object(address.path);
    if (std::ranges::none_of(split(key, '/'), is_own_name) &&
        !rules_->own.has_object(with_slash(self_.path), address.path) &&
        rules_->selection.takes_path(address.relative))
      step.batch.addresses.push_back(std::move(address));
  }

  void add(Step& step, const Listing::Entry& entry) {
    using Kind = Listing::Kind;
    auto [name, type, inode] = entry;
    if (is_own_name(name) || rules_->own.has_file(ancestors_->id, name)) return;
    const Selection& selection = rules_->selection;
    Address address{.path = join_path(self_.path, name),
                    .relative = join_path(self_.relative, name),
                    .id = {ancestors_->id.device, inode},
                    .root = self_.root,
                    .neighbours = neighbours_};
    const bool is_link = type == Kind::link;
    if (type == Kind::unknown || (is_link && selection.follow_links)) {
      const auto stamp =
          stamp_of(address.path, selection.follow_links ? Links::follow : Links::keep);
      // If that failed, so will opening it, which then says why.
      type = !stamp || stamp->is_file() ? Kind::file
             : stamp->is_folder()       ? Kind::folder
             : stamp->is_link()         ? Kind::link
                                        : Kind::other;
      if (!stamp && errno == ELOOP) type = Kind::link;
      if (stamp) address.id = stamp->id;
    }
    if (type == Kind::folder) {
      if (!selection.enters_folder(address.relative)) return;
      address.relative = selection.shortest(std::move(address.relative));
      if (!is_link || rules_->may_follow_link_to(address.id)) {
        step.folders.push_back(
            std::make_shared<FolderCursor>(rules_, std::move(address), ancestors_));
        return;
      }
    }
    if (!selection.takes_file(address.relative)) return;
    const std::string_view why = type != Kind::link && type != Kind::folder ? "not a regular file"
                                 : selection.follow_links ? "a link that leads in circles"
                                                          : "a symbolic link; use --follow-links";
    step.batch.addresses.push_back(type == Kind::file ? std::move(address)
                                                      : passed_over(std::move(address), why));
  }

  std::shared_ptr<Rules> rules_;
  Address self_;
  std::shared_ptr<const Ancestor> ancestors_;  // once it is open, the folder itself comes first
  std::shared_ptr<Listing> listing_;
  Listing::Page page_{.is_last = false};
  std::size_t taken_ = 0;
  std::shared_ptr<Neighbours> neighbours_;
};

/// Hands out the sources of a VRT.
class IndexCursor final : public Cursor {
 public:
  IndexCursor(std::shared_ptr<Rules> rules, Address self)
      : rules_(std::move(rules)), self_(std::move(self)) {}

  Step advance() override {
    Step step;
    if (const vrt::Rules& following = *rules_->selection.indexes; !sources_) {
      sources_ = vrt::sources_of(self_.path, following);
      if (*sources_ && following.wants_index) (*sources_)->push_front(self_);
    }
    if (!*sources_) {
      step.batch.addresses.push_back(blocked(self_, Failure(sources_->error())));
      return step;
    }
    std::deque<Address>& rest = **sources_;
    for (; !rest.empty() && step.batch.addresses.size() < kBatchSize; rest.pop_front()) {
      Address& address = rest.front();
      if (!rules_->selection.takes_path(address.relative)) continue;
      // A source that cannot be read must fail, or it would leave a hole.
      address.named = true;
      address.root = self_.root;
      address.id = id_of(address.path);
      if (rules_->context.store_of(address.path).is_local())
        address.neighbours = rules_->neighbours_of(address.path);
      step.batch.addresses.push_back(std::move(address));
    }
    step.has_more = !rest.empty();
    return step;
  }

 private:
  std::shared_ptr<Rules> rules_;
  Address self_;
  std::optional<Result<std::deque<Address>>> sources_;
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
                 .named = root->named,
                 .root = count_++});
    }
    step.has_more = true;
    return step;
  }

 private:
  void add(Step& step, Address address) {
    const Selection& selection = rules_->selection;
    Store& store = rules_->context.store_of(address.path);
    const bool is_far = !store.is_local();
    const auto stamp = is_far ? std::nullopt : stamp_of(address.path);
    const bool is_folder =
        address.named && store.has_folders() &&
        (is_far ? store.stat(address.path).value_or(FileStamp{}) : stamp.value_or(FileStamp{}))
            .is_folder();
    if (is_folder) {
      step.folders.push_back(std::make_shared<FolderCursor>(rules_, std::move(address), nullptr));
    } else if (address.named && selection.indexes && vrt::is_index(address.path) &&
               (is_far || (stamp && stamp->is_file()))) {
      step.folders.push_back(std::make_shared<IndexCursor>(rules_, std::move(address)));
    } else if (is_far) {
      address.id = id_of(address.path);
      if (selection.takes_path(address.relative))
        step.batch.addresses.push_back(std::move(address));

    } else if (rules_->selection.takes_path(address.relative) && !is_own(address)) {
      if (stamp) address.id = stamp->id;
      address.neighbours = rules_->neighbours_of(address.path);
      step.batch.addresses.push_back(!stamp || stamp->is_file()
                                         ? std::move(address)
                                         : passed_over(std::move(address), "not a regular file"));
    }
  }

  [[nodiscard]] bool is_own(const Address& address) const {
    const auto folder = rules_->own.has_name(file_name(address.path))
                            ? stamp_of(std::string(folder_of(address.path)))
                            : std::nullopt;
    return folder && rules_->own.has_file(folder->id, file_name(address.path));
  }

  std::shared_ptr<Rules> rules_;
  NextRoot next_;
  std::uint32_t count_ = 0;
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

std::shared_ptr<Cursor> walk_roots(const Context& context, NextRoot next, Selection selection,
                                   OwnFiles own) {
  return std::make_shared<RootsCursor>(
      std::make_shared<Rules>(context, std::move(selection), std::move(own)), std::move(next));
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
