#include "store/disk_listing.h"

#include <dirent.h>
#include <fcntl.h>

namespace talus {
namespace {

FolderEntry take_entry(ByteReader& records) {
  const auto inode = records.number<std::uint64_t>(std::endian::native);
  records.bytes(sizeof(dirent64::d_off));
  const auto length = records.number<std::uint16_t>(std::endian::native);
  const auto type = records.u8();
  const std::string_view padded = records.text(length - offsetof(dirent64, d_name));
  return {padded.substr(0, padded.find('\0')), inode, type};
}

}  // namespace

Fd open_folder(const std::string& path) {
  return Fd(open(path.empty() ? "." : path.c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC));
}

/// Reads on until the room is nearly full, since only an empty answer proves the end.
Status FolderListing::refill() {
  MutableBytes rest = room_.reset(128 * kKiB);
  while (!has_ended_ && rest.size() >= 4 * kKiB) {
    const ssize_t length = getdents64(folder_, rest.data(), rest.size());
    if (length < 0) return system_failure("list the folder");
    has_ended_ = length == 0;
    rest = rest.subspan(length);
  }
  records_ = ByteReader(room_.bytes().first(room_.size() - rest.size()));
  return {};
}

Result<std::optional<FolderEntry>> FolderListing::next() {
  if (records_.at_end() && !has_ended_) TRY(refill());
  if (records_.at_end()) return std::nullopt;
  return take_entry(records_);
}

Result<std::optional<std::vector<std::string_view>>> FolderListing::all_at_a_glance() {
  TRY(refill());
  if (!has_ended_) return std::nullopt;
  std::vector<std::string_view> names;
  for (ByteReader ahead = records_; !ahead.at_end();) names.push_back(take_entry(ahead).name);
  return names;
}

}  // namespace talus
