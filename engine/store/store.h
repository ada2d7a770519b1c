// Where files lie: on a disk, on a web server or in a bucket. One interface serves all three, and
// nothing outside this folder tells them apart by a path.
#pragma once

#include "core/context.h"
#include "core/path.h"
#include "core/source.h"
#include "store/draft.h"
#include "store/posix.h"

namespace talus {

/// One version of a file. A read fails rather than mix it with another, or `has_changed` tells.
/// As it stands it is a file without bytes.
class StoredFile : public Source {
 public:
  explicit StoredFile(const Context& context) : Source({}), context_(context) {}

  /// Lets the head be on its way, which costs no thread.
  virtual void ask_for_head() const {}
  /// Reads a small file whole, and the head of any other. It must come before any reading.
  virtual Status read_head() { return {}; }
  /// In place of that, so that a bad sector in the head is no worse than another.
  virtual Status skip_head() { return read_head(); }
  /// Takes the version that is there now.
  virtual Status reload() { return {}; }
  /// Lets a distant file's next few bytes from here be on their way.
  virtual void ask_early(std::uint64_t /*offset*/) const {}
  /// The same for all of it, if it is small and there is room.
  virtual void ask_for_all() const {}

  [[nodiscard]] const FileStamp& stamp() const { return stamp_; }
  /// Whether someone has written to the file since it was opened.
  [[nodiscard]] virtual bool has_changed() const { return false; }
  /// By a program on this machine. False if that cannot be told, as for another user's file.
  [[nodiscard]] virtual bool is_open_for_writing() const { return false; }
  /// The Content-Encoding in which a server keeps it. Its bytes are as they are kept.
  [[nodiscard]] virtual std::string encoding() const { return {}; }
  /// What the store says that the file's checksums are.
  [[nodiscard]] virtual Result<Checksums> stated_checksums() const { return Checksums(); }

 protected:
  const Context& context_;
  FileStamp stamp_;
};

/// The names in a folder. A bucket has no folders, and lists all that is below a prefix.
class Listing : Pinned {
 public:
  enum class Kind : std::uint8_t { file, folder, link, other, unknown, object };

  struct Entry {
    std::string_view name;  ///< of an object, with the slashes that it has below the prefix
    Kind kind = Kind::unknown;
    std::uint64_t inode = 0;
  };

  struct Page {
    std::vector<Entry> entries;  ///< they hold until the next page is asked for
    bool is_last = true;
  };

  virtual ~Listing() = default;

  virtual Result<Page> next_page() = 0;
  /// Of a folder on disk, which is open, so that its files can be opened without a lookup.
  [[nodiscard]] virtual const Fd* folder() const { return nullptr; }
};

/// Threads may use it at the same time. An error's `absence` tells whether the file is not there.
class Store : Pinned {
 public:
  virtual ~Store() = default;

  virtual Result<FileStamp> stat(const std::string& path) = 0;
  virtual Result<std::unique_ptr<Listing>> list(const std::string& folder) = 0;
  /// Reads nothing yet, and never waits for a FIFO or a device. `folder` is that of its listing.
  virtual Result<std::unique_ptr<StoredFile>> open(const std::string& path, const Fd* folder) = 0;
  virtual Result<std::unique_ptr<Draft>> create(const std::string& path,
                                                const Draft::Manner& manner) = 0;
  /// A file that is not there counts as removed.
  virtual Status remove(const std::string& path) = 0;

  [[nodiscard]] virtual bool is_local() const = 0;
  /// If not, every path is that of a file, and nothing can be listed.
  [[nodiscard]] virtual bool has_folders() const { return true; }
  /// Fails, with advice, unless `create` can work.
  [[nodiscard]] virtual Status require_writable(std::string_view /*path*/) const { return {}; }

  /// The path by which Talus knows what the user gave. It has no secrets, and addresses that differ
  /// only in theirs get different ones.
  virtual std::string admit(const std::string& given) { return given; }
  [[nodiscard]] virtual bool has_secret(const std::string& /*path*/) { return false; }
  /// Of a file that is named relative to a folder. On the web it gets the password of `known`, a
  /// path from `admit`, and its query too if that is the folder itself.
  virtual std::string path_below(const std::string& /*known*/, std::string_view folder,
                                 std::string_view name) {
    return join_path(folder, name);
  }
  /// Those to try for a file that lies beside another, and has its name up to an `ending`.
  virtual std::vector<std::string> paths_beside(const std::string& path, std::string_view stem,
                                                std::string_view ending) {
    return {join_path(folder_of(path), stem) += ending};
  }
  /// The first paths that begin so, if a listing that is under way covers them.
  virtual Result<std::optional<std::vector<std::string>>> listed_paths_like(
      const std::string& /*start*/, std::size_t /*most*/) {
    return std::nullopt;
  }

  // Where outputs go. A bucket answers from a listing, in which this run's new objects are lacking.
  /// Says that much in this folder will be looked at.
  virtual Status survey(const std::string& /*folder*/) { return {}; }
  /// Nothing if the name is free. A link is not followed. An object has times only if this run
  /// wrote it.
  virtual Result<std::optional<FileStamp>> look_at(const std::string& path) {
    return stamp_of(path, Links::keep);
  }
  /// In order. None if the folder is not there.
  virtual Result<std::vector<std::string>> paths_in(const std::string& folder);
  /// Gives its path to a draft that was handed over. Nothing if it kept a file that was there.
  virtual Result<std::optional<FileStamp>> publish(const std::string& temporary,
                                                   const std::string& path,
                                                   Draft::Existing existing) = 0;
  /// Clears away what a killed run may have left in the store, while it wrote a file of this size.
  virtual void remove_leftovers_of(const std::string& /*path*/, std::uint64_t /*size*/) {}
};

/// Opens a file wherever it lies, and reads its head.
Result<std::unique_ptr<StoredFile>> open_file(const Context& context, const std::string& path);
/// The same for a file that may have bad sectors.
Result<std::unique_ptr<StoredFile>> open_damaged_file(const Context& context,
                                                      const std::string& path);

/// A local text file of at most `most_bytes`, or nothing if there is no such file.
Result<std::optional<std::string>> read_small_file(const std::string& path,
                                                   std::uint64_t most_bytes);

/// The paths in a local folder, in order. None if it is not there.
Result<std::vector<std::string>> paths_in(const std::string& folder);

inline Result<FileStamp> stat_of(const Context& context, const std::string& path) {
  return context.store_of(path).stat(path);
}

inline Result<std::unique_ptr<Draft>> create_file(const Context& context, const std::string& path,
                                                  const Draft::Manner& manner = {}) {
  return context.store_of(path).create(path, manner);
}

inline Status remove_file(const Context& context, const std::string& path) {
  return context.store_of(path).remove(path);
}

inline Status require_writable(const Context& context, std::string_view path) {
  if (path == "-")
    return bad_usage("Talus writes files, and not to standard output; name one with -o");
  return context.store_of(path).require_writable(path);
}

/// For reports and baselines.
Status require_local(std::string_view path);

template <class T>
bool is_absent(const Result<T>& result) {
  return !result && result.error().absence == Absence::certain;
}

}  // namespace talus
