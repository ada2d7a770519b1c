#include "store/disk.h"

#include <fcntl.h>
#include <linux/limits.h>
#include <mntent.h>
#include <sys/xattr.h>
#include <unistd.h>

#include <cstdio>
#include <filesystem>
#include <map>

#include "core/handle.h"
#include "core/path.h"
#include "core/text.h"
#include "store/posix.h"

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

void give_to_owner_of_folder(const Fd& file, const std::string& path) {
  if (struct stat folder{}; stat((std::string(folder_of(path)) + ".").c_str(), &folder) == 0)
    std::ignore = geteuid() == 0 && fchown(file.get(), folder.st_uid, folder.st_gid) == 0;
}

Status make_folder_for_owner_above(const std::string& path) {
  if (mkdir(path.c_str(), ACCESSPERMS) != 0) return system_failure("make the folder", path);
  give_to_owner_of_folder(Fd(open(path.c_str(), O_RDONLY | O_DIRECTORY | O_NOFOLLOW | O_CLOEXEC)),
                          path);
  return {};
}

Result<bool> rename_if_free(const std::string& from, const std::string& to) {
  int outcome = renameat2(AT_FDCWD, from.c_str(), AT_FDCWD, to.c_str(), RENAME_NOREPLACE);
  if (outcome != 0 && (errno == EINVAL || errno == ENOSYS)) {  // as on NFS
    if (stamp_of(to, Links::keep)) return false;
    outcome = std::rename(from.c_str(), to.c_str());
  }
  if (outcome != 0 && errno != EEXIST) return system_failure("rename the finished file to", to);
  return outcome == 0;
}

Status prepare_to_replace(const std::string& from, const std::string& to) {
  const Fd file(open(from.c_str(), O_RDONLY | O_CLOEXEC));
  if (!file) return system_failure("replace", to);
  if (struct stat old{}; stat(to.c_str(), &old) == 0 && S_ISREG(old.st_mode)) {
    // Only root may give a file away, and some file systems have no modes.
    if (fchown(file.get(), old.st_uid, old.st_gid) != 0)
      std::ignore = fchown(file.get(), -1, old.st_gid);
    fchmod(file.get(), old.st_mode & ACCESSPERMS);
  }
  return fsync(file.get()) == 0 ? Status() : system_failure("sync", to);
}

Status sync_and_replace(const std::string& from, const std::string& to) {
  TRY(prepare_to_replace(from, to));
  if (std::rename(from.c_str(), to.c_str()) != 0) return system_failure("replace", to);
  return {};
}

Status exchange_names(const std::string& first, const std::string& second) {
  if (renameat2(AT_FDCWD, first.c_str(), AT_FDCWD, second.c_str(), RENAME_EXCHANGE) == 0) return {};
  if (errno != EINVAL && errno != ENOSYS) return system_failure("replace", second);
  const std::string aside = fmt::format("{}.{}", folder_of(first), nanoseconds_now());
  if ((link(second.c_str(), aside.c_str()) != 0 &&
       std::rename(second.c_str(), aside.c_str()) != 0) ||
      std::rename(first.c_str(), second.c_str()) != 0 ||
      std::rename(aside.c_str(), first.c_str()) != 0) {
    return system_failure("replace", second);
  }
  return {};
}

Status sync_folder_of(const std::string& path) {
  const Fd folder(open((std::string(folder_of(path)) + ".").c_str(), O_RDONLY | O_CLOEXEC));
  return folder && (fsync(folder.get()) == 0 || errno == EINVAL)
             ? Status()
             : system_failure("sync the folder of", path);
}

Status make_folders(const std::string& path) {
  std::error_code error;
  if (!path.empty()) std::filesystem::create_directories(path, error);
  if (error) return system_failure("make the folder", path, error.value());
  return {};
}

Status make_private_folder(const std::string& path) {
  return mkdir(path.c_str(), S_IRWXU) == 0 || errno == EEXIST
             ? Status()
             : system_failure("make the folder", path);
}

bool remove_empty_folder(const std::string& path) { return rmdir(path.c_str()) == 0; }

bool rename_file(const std::string& from, const std::string& to) {
  return std::rename(from.c_str(), to.c_str()) == 0;
}

Status link_file(const std::string& existing, const std::string& path) {
  if (linkat(AT_FDCWD, existing.c_str(), AT_FDCWD, path.c_str(), AT_SYMLINK_FOLLOW) == 0) return {};
  return system_failure("link to", existing);
}

Fd open_for_writing(const std::string& path, Writing writing) {
  const int manner = writing == Writing::appending ? O_APPEND : O_TRUNC;
  return Fd(open(path.c_str(), O_WRONLY | O_CREAT | manner | O_NOFOLLOW | O_CLOEXEC, DEFFILEMODE));
}

bool has_holes(const std::string& path) {
  struct stat status {};
  return stat(path.c_str(), &status) == 0 && status.st_blocks * S_BLKSIZE < status.st_size;
}

Status write_with_holes(const Fd& file, Bytes bytes, std::uint64_t offset,
                        const std::string& path) {
  constexpr std::size_t kPage = 4 * kKiB;
  while (!bytes.empty()) {
    const Bytes page = bytes.first(std::min(bytes.size(), kPage - offset % kPage));
    if (as_text(page).find_first_not_of('\0') != std::string_view::npos &&
        !write_all(file.get(), page, offset))
      return system_failure("write", path);
    bytes = bytes.subspan(page.size());
    offset += page.size();
  }
  return ftruncate(file.get(), static_cast<off_t>(offset)) == 0 ? Status()
                                                                : system_failure("write", path);
}

std::vector<std::string> mount_points_in(const char* table) {
  std::vector<std::string> folders;
  const Handle<FILE, endmntent> file(setmntent(table, "re"));
  std::vector<char> text(16 * kKiB);
  mntent entry{};
  while (file &&
         getmntent_r(file.get(), &entry, text.data(), static_cast<int>(text.size())) != nullptr)
    folders.emplace_back(entry.mnt_dir);
  return folders;
}

}  // namespace talus
