// The files that a run is asked to work on.
#pragma once

#include "dataset/walk.h"
#include "store/path_list.h"

namespace talus {

struct Inputs {
  const Context* context = nullptr;  ///< the run sets it
  std::vector<std::string> paths;
  std::optional<PathList> list;
  Selection selection;
  OwnFiles own;
  bool may_be_empty = false;
  /// Gives a root another `relative` than its own name, or than nothing for a folder.
  std::function<std::string(const std::string& path)> store_path;

  /// Starts from the first of `paths`, and goes on with `list`.
  [[nodiscard]] NextRoot roots() const;

  [[nodiscard]] std::shared_ptr<Cursor> walk() const;
  [[nodiscard]] std::shared_ptr<Cursor> walk_all_shards() const;

  /// Without asking a web server, which has only files. Neither, if there is nothing.
  [[nodiscard]] FileStamp kind_of(const std::string& path) const;
  [[nodiscard]] bool is_one_file() const {
    return paths.size() == 1 && !list && kind_of(paths[0]).is_file();
  }

  /// Is the same for two runs over the same files, however they spell their paths.
  [[nodiscard]] std::vector<std::string> scope() const;

  /// Fails if a path is absent or empty, as an unmounted store is, or if no file matches.
  [[nodiscard]] Status check() const;

  [[nodiscard]] bool has_files() const;

  /// The same for one path, whatever the filters say.
  [[nodiscard]] Status check_path(const std::string& path) const;
};

}  // namespace talus
