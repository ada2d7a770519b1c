#include "core/text.h"
#include "store/remote_store.h"

namespace talus {

std::string WebStore::admit(const std::string& given) {
  const Url url = Url::of(trim(given));
  const std::string whole = url.whole();
  std::string plain = url.shown();
  const std::lock_guard lock(mutex_);
  if (urls_.emplace(plain, whole).first->second == whole) return plain;
  std::string& path = renamed_[whole];
  const std::string_view stem = url.path.empty() ? std::string_view(plain) : before_last_dot(plain);
  for (std::size_t number = renamed_.size() + 1;
       path.empty() || urls_.emplace(path, whole).first->second != whole; ++number)
    path = fmt::format("{}~{}{}", stem, number, plain.substr(stem.size()));
  return path;
}

std::string WebStore::url_of(const std::string& path) {
  const std::lock_guard lock(mutex_);
  const auto found = urls_.find(path);
  return found != urls_.end() ? found->second : path;
}

std::string WebStore::path_below(const std::string& known, std::string_view folder,
                                 std::string_view name) {
  const std::string whole = url_of(known);
  Url url = Url::of(whole);
  const std::string path = with_slash(Url::of(folder).path) + percent_encoded(name, "/");
  url.path = path;
  if (known != folder) url.query = {};
  return admit(url.whole());
}

/// A token may be good for the whole folder, or for the one file among others that need none.
std::vector<std::string> WebStore::paths_beside(const std::string& path, std::string_view stem,
                                                std::string_view ending) {
  const std::string whole = url_of(path);
  Url url = Url::of(whole);
  std::string name(stem);
  // The number that tells two addresses apart is no part of the server's name.
  if (const std::string_view numbered = before_last_dot(file_name(path));
      url.shown() != path && name.starts_with(numbered))
    name.replace(0, numbered.size(), before_last_dot(file_name(url.path)));
  const std::string beside =
      join_path(folder_of(url.path), percent_encoded(percent_decoded(name) += ending));
  url.path = beside;
  std::vector<std::string> paths{admit(url.whole())};
  if (!std::exchange(url.query, {}).empty()) paths.push_back(admit(url.whole()));
  return paths;
}

Result<Exchange> WebStore::send(const std::string& path, Request request) {
  request.logs_in = true;
  request.route = [url = url_of(path)] { return Route{url}; };
  return network_.send(std::move(request));
}

Status WebStore::check_content(const std::string& path, const Reply& first) const {
  const std::string start = to_lower(trim(std::string_view(first.body).substr(0, 256)));
  if (first.header("content-type").starts_with("text/html") &&
      (start.starts_with("<!doctype html") || start.starts_with("<html")) &&
      !ends_with_any_case(path, ".html") && !ends_with_any_case(path, ".htm"))
    return fail(Code::error_page,
                "the server sends a web page in place of the file; does it want a login?");
  return {};
}

}  // namespace talus
