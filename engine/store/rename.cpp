#include "store/rename.h"

#include <fcntl.h>
#include <unistd.h>

#include <cstdio>
#include <filesystem>

#include "core/path.h"
#include "store/posix.h"

namespace talus {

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

}  // namespace talus
