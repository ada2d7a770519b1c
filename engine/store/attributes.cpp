#include "store/attributes.h"

#include <fcntl.h>
#include <linux/limits.h>
#include <sys/xattr.h>
#include <unistd.h>

#include <map>

#include "core/path.h"
#include "core/text.h"
#include "dataset/selection.h"
#include "store/rename.h"

namespace talus {
namespace {

using Attributes = std::map<std::string, std::string>;

bool is_acl(std::string_view name) { return name.starts_with("system."); }

Result<Attributes> extended_attributes_of(const std::string& path) {
  std::string names(XATTR_LIST_MAX, '\0');
  const ssize_t length = listxattr(path.c_str(), names.data(), names.size());
  if (length < 0 && errno != ENOTSUP) return system_failure("list the attributes of", path);
  names.resize(std::max<ssize_t>(length, 0));
  Attributes attributes;
  for (const std::string_view name : split(names, '\0')) {
    if (name.empty()) continue;
    std::string value(XATTR_SIZE_MAX, '\0');
    const ssize_t size =
        getxattr(path.c_str(), std::string(name).c_str(), value.data(), value.size());
    if (size < 0) return system_failure("read the attributes of", path);
    attributes.emplace(name, value.substr(0, size));
  }
  return attributes;
}

}  // namespace

Result<bool> copy_attributes(const std::string& model, const Fd& file, Leeway leeway) {
  struct stat wanted {};
  if (stat(model.c_str(), &wanted) != 0) return system_failure("read the status of", model);
  bool is_whole = true;
  // The owner comes first, since a change of owner clears setuid and capabilities.
  if (fchown(file.get(), wanted.st_uid, wanted.st_gid) != 0) {
    if (leeway == Leeway::none) return system_failure("keep the owner of", model);
    is_whole = false;
    wanted.st_mode &= ~(S_ISUID | S_ISGID);
    if (fchown(file.get(), -1, wanted.st_gid) != 0)
      wanted.st_mode &= ~S_IRWXG | wanted.st_mode << 3;
  }
  for (const char* inherited : {"system.posix_acl_access", "system.posix_acl_default"})
    fremovexattr(file.get(), inherited);
  for (const auto& [name, value] : TRY(extended_attributes_of(model))) {
    std::string present(value.size(), '\0');
    if (fgetxattr(file.get(), name.c_str(), present.data(), present.size()) == std::ssize(value) &&
        present == value)
      continue;
    if (fsetxattr(file.get(), name.c_str(), value.data(), value.size(), 0) == 0) continue;
    if (leeway == Leeway::none || is_acl(name)) return system_failure("keep the attribute", name);
    is_whole = false;
  }
  // Some file systems have no modes, and show the same one for all files.
  if (fchmod(file.get(), wanted.st_mode & ALLPERMS) == 0 ||
      stamp_of(file).value_or(FileStamp{}).mode == wanted.st_mode)
    return is_whole;
  if (leeway == Leeway::none) return system_failure("keep the mode of", model);
  return false;
}

Status make_folder_like(const std::string& model, const std::string& path) {
  const std::string temporary =
      fmt::format("{}{}folder{}", folder_of(path), kTemporaryPrefix, kTemporarySuffix);
  rmdir(temporary.c_str());  // a killed run may have left it
  if (mkdir(temporary.c_str(), S_IRWXU) != 0) return system_failure("make the folder", path);
  const Fd folder(open(temporary.c_str(), O_RDONLY | O_DIRECTORY | O_NOFOLLOW | O_CLOEXEC));
  const auto made = copy_attributes(model, folder, Leeway::all_but_access).and_then([&](bool) {
    return rename_if_free(temporary, path);
  });
  rmdir(temporary.c_str());
  return made.and_then([&](bool) { return sync_folder_of(path); });
}

}  // namespace talus
