// Paths as plain strings of bytes, which is all that Linux promises of them.
#pragma once

#include <string>
#include <string_view>

namespace talus {

/// What follows the last slash.
constexpr std::string_view file_name(std::string_view path) {
  return path.substr(path.rfind('/') + 1);
}

/// What comes before the file name, with its slash; empty if the path has none.
constexpr std::string_view folder_of(std::string_view path) {
  return path.substr(0, path.rfind('/') + 1);
}

/// The same without the slash, unless that is all.
std::string parent_of(const std::string& path);

/// The path without the last extension of its file name.
constexpr std::string_view before_last_dot(std::string_view path) {
  const auto dot = path.rfind('.');
  return dot != std::string_view::npos && dot >= folder_of(path).size() ? path.substr(0, dot)
                                                                        : path;
}

inline std::string join_path(std::string_view folder, std::string_view name) {
  std::string path;
  path.reserve(folder.size() + 1 + name.size());
  path += folder;
  if (!folder.empty() && !name.empty() && !folder.ends_with('/')) path += '/';
  return path += name;
}

inline std::string with_slash(std::string_view folder) {
  return std::string(folder) += folder.ends_with('/') ? "" : "/";
}

/// Whether `path` is `folder` or lies below it. Everything lies below the empty folder.
constexpr bool is_within(std::string_view path, std::string_view folder) {
  return path.starts_with(folder) && (folder.empty() || folder.ends_with('/') ||
                                      path.size() == folder.size() || path[folder.size()] == '/');
}

/// A relative path without "." and "..", which cannot lead out of the folder it is joined to.
std::string confined_path(std::string_view path);

}  // namespace talus
