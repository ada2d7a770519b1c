#include "io/walk.h"

#include <dirent.h>
#include <fcntl.h>

#include <map>
#include <mutex>

#include "bytes/byte_reader.h"
#include "core/buffer.h"
#include "core/path.h"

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

Entry blocked(Entry entry, const Failure& failure) {
  entry.obstacle = std::make_shared<const Error>(failure.value());
  return entry;
}

Entry passed_over(Entry entry, std::string_view why) {
  return blocked(std::move(entry), inapplicable(Code::unknown_format, "{}", why));
}

class FolderCursor final : public Cursor {
 public:
  FolderCursor(std::shared_ptr<Rules> rules, Entry self, std::shared_ptr<const Ancestor> ancestors)
      : rules_(std::move(rules)), self_(std::move(self)), ancestors_(std::move(ancestors)) {}

  Step advance() override {
    Step step;
    if (const Status status = list(step); !status) {
      // Every shard meets the obstacle, since none can tell whether its files lie behind it.
      step.batch.entries.push_back(blocked(self_, Failure(status.error())));
    }
    step.batch.folder = folder_;
    return step;
  }

 private:
  Result<bool> open() {
    folder_ =
        std::make_shared<const Fd>(::open(self_.path.c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC));
    const auto stamp = *folder_ ? stamp_of(*folder_) : std::nullopt;
    if (!stamp) return system_failure("list the folder");
    if (ancestors_ && rules_->own.has_folder(stamp->id)) return false;
    for (const Ancestor* above = ancestors_.get(); above != nullptr; above = above->parent.get()) {
      if (above->id == stamp->id) {
        return inapplicable(Code::unknown_format, "a link back to a folder above it");
      }
    }
    ancestors_ = std::make_shared<const Ancestor>(Ancestor{stamp->id, ancestors_});
    return true;
  }

  Status list(Step& step) {
    if (!folder_ && !TRY(open())) return {};
    step.batch.entries.reserve(kBatchSize);
    for (std::size_t taken = 0; taken < kBatchSize; ++taken) {
      if (records_.at_end()) {
        const MutableBytes room = room_.reset(32 * kKiB);
        const ssize_t length = getdents64(folder_->get(), room.data(), room.size());
        if (length < 0) return system_failure("list the folder");
        if (length == 0) return {};
        records_ = ByteReader(room.first(length));
      }
      const auto inode = records_.number<std::uint64_t>(std::endian::native);
      records_.bytes(sizeof(dirent64::d_off));
      const auto length = records_.number<std::uint16_t>(std::endian::native);
      const auto type = records_.u8();
      const std::string_view padded = records_.text(length - offsetof(dirent64, d_name));
      add(step, padded.substr(0, padded.find('\0')), inode, type);
    }
    step.has_more = true;
    return {};
  }

  void add(Step& step, std::string_view name, std::uint64_t inode, unsigned char type) {
    if (name == "." || name == ".." || is_temporary(name) ||
        rules_->own.has_file(ancestors_->id, name)) {
      return;
    }
    const Selection& selection = rules_->selection;
    Entry entry{join_path(self_.path, name),
                join_path(self_.relative, name),
                {ancestors_->id.device, inode}};
    const bool is_link = type == DT_LNK;
    if (type == DT_UNKNOWN || (is_link && selection.follow_links)) {
      const auto stamp = stamp_of(entry.path, selection.follow_links ? Links::follow : Links::keep);
      // If that failed, so will opening it, which then says why.
      type = IFTODT(stamp ? stamp->mode : S_IFREG);
      if (!stamp && errno == ELOOP) type = DT_LNK;
      if (stamp) entry.id = stamp->id;
    }
    if (type == DT_DIR) {
      if (!selection.enters_folder(entry.relative)) return;
      if (!is_link || rules_->may_follow_link_to(entry.id)) {
        step.folders.push_back(
            std::make_shared<FolderCursor>(rules_, std::move(entry), ancestors_));
        return;
      }
    }
    if (!selection.takes_file(entry.relative)) return;
    const std::string_view why = type != DT_LNK && type != DT_DIR ? "not a regular file"
                                 : selection.follow_links         ? "a link that leads in circles"
                                                          : "a symbolic link; use --follow-links";
    step.batch.entries.push_back(type == DT_REG ? std::move(entry)
                                                : passed_over(std::move(entry), why));
  }

  std::shared_ptr<Rules> rules_;
  Entry self_;
  std::shared_ptr<const Ancestor> ancestors_;  // once it is open, the folder itself comes first
  std::shared_ptr<const Fd> folder_;
  Buffer room_;
  ByteReader records_{{}};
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
  void add(Step& step, Entry entry) {
    const auto stamp = stamp_of(entry.path);
    if (stamp && stamp->is_folder() && entry.named) {
      step.folders.push_back(std::make_shared<FolderCursor>(rules_, std::move(entry), nullptr));
    } else if (rules_->selection.takes_path(entry.relative) && !is_own(entry)) {
      if (stamp) entry.id = stamp->id;
      step.batch.entries.push_back(!stamp || stamp->is_file()
                                       ? std::move(entry)
                                       : passed_over(std::move(entry), "not a regular file"));
    }
  }

  [[nodiscard]] bool is_own(const Entry& entry) const {
    const auto folder = rules_->own.has_name(file_name(entry.path))
                            ? stamp_of(std::string(folder_of(entry.path)))
                            : std::nullopt;
    return folder && rules_->own.has_file(folder->id, file_name(entry.path));
  }

  std::shared_ptr<Rules> rules_;
  NextRoot next_;
};

class EntriesCursor final : public Cursor {
 public:
  explicit EntriesCursor(std::vector<Entry> entries)
      : entries_(std::move(entries)), rest_(entries_) {}

  Step advance() override {
    Step step;
    const std::size_t count = std::min(kBatchSize, rest_.size());
    std::ranges::move(rest_.first(count), std::back_inserter(step.batch.entries));
    rest_ = rest_.subspan(count);
    step.has_more = !rest_.empty();
    return step;
  }

 private:
  std::vector<Entry> entries_;
  std::span<Entry> rest_;
};

}  // namespace

std::shared_ptr<Cursor> walk_roots(NextRoot next, Selection selection, OwnFiles own) {
  return std::make_shared<RootsCursor>(
      std::make_shared<Rules>(std::move(selection), std::move(own)), std::move(next));
}

std::shared_ptr<Cursor> walk_entries(std::vector<Entry> entries) {
  return std::make_shared<EntriesCursor>(std::move(entries));
}

void for_each_entry(std::shared_ptr<Cursor> start, const std::function<bool(Entry&)>& visit) {
  std::vector<std::shared_ptr<Cursor>> stack{std::move(start)};
  while (!stack.empty()) {
    Cursor::Step step = stack.back()->advance();
    if (!step.has_more) stack.pop_back();
    std::ranges::move(step.folders, std::back_inserter(stack));
    if (!std::ranges::all_of(step.batch.entries, std::cref(visit))) return;
  }
}

std::vector<Entry> all_entries(std::shared_ptr<Cursor> start) {
  std::vector<Entry> entries;
  for_each_entry(std::move(start), [&](Entry& entry) {
    entries.push_back(std::move(entry));
    return true;
  });
  return entries;
}

}  // namespace talus
