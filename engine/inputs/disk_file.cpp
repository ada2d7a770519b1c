#include "inputs/disk_file.h"

#include <unistd.h>
#include "core/hash.h"
#include "core/path.h"
#include "core/text.h"
#include "inputs/neighbours.h"
#include "inputs/packed_file.h"

namespace talus {
namespace {

/// All that a sidecar's bytes depend on.
struct OpenSidecar {
  OpenSidecar(std::string path, const Cancellation& cancellation)
      : address{std::move(path)}, disk(address, cancellation) {}

  Result<const Source*> load(Allowance& memory) {
    TRY(disk.opened());
    if (!ends_with_any_case(address.path, ".gz")) return &disk.bytes();
    Findings ignored;  // the sidecar has a record of its own
    unpacked = TRY(PackedFile::inside_gzip(disk));
    TRY(unpacked->load(memory, ignored));
    return &unpacked->bytes();
  }

  Address address;
  DiskFile disk;
  std::unique_ptr<File> unpacked;
};

}  // namespace

DiskFile::DiskFile(const Address& address, const Cancellation& cancellation, const Fd* folder,
                   Reading reading)
    : File(address), cancellation_(cancellation), source_(cancellation) {
  // The name is the end of the path, so it ends in a NUL too.
  opened_ = address.obstacle    ? Failure(*address.obstacle)
            : folder != nullptr ? source_.open_unread(file_name(address.path).data(), folder->get())
                                : source_.open_unread(address.path.c_str());
  reading == Reading::now ? finish_opening() : source_.ask_for_head();
}

void DiskFile::finish_opening() {
  if (opened_) opened_ = source_.read_head();
}

std::string_view DiskFile::name() const { return file_name(address().path); }

std::uint64_t DiskFile::fingerprint() const {
  constexpr std::int64_t kSecond = 1'000'000'000;
  const FileStamp& now = stamp();
  std::uint64_t hash = hash_of_all(now.id.inode, now.size, now.modified, now.status_changed);
  // Where times tick in seconds, a file that was just written may change again unnoticed.
  if (now.status_changed % kSecond == 0 && nanoseconds_now() - now.status_changed < 2 * kSecond) {
    hash = hash_on(hash, nanoseconds_now() / kSecond * kSecond + getpid());
  }
  for (const std::uint64_t sidecar : sidecar_fingerprints_) hash = hash_on(hash, sidecar);
  return hash;
}

std::optional<std::string> DiskFile::path_beside(std::string_view stem,
                                                 std::string_view extension) const {
  const std::string_view folder = folder_of(address().path);
  if (!address().neighbours && !own_neighbours_) {
    own_neighbours_ = std::make_shared<Neighbours>(std::string(folder));
  }
  Neighbours& neighbours = address().neighbours ? *address().neighbours : *own_neighbours_;
  for (const std::string& spelling : neighbours.spellings_of(extension)) {
    std::string path = join_path(folder, stem) + spelling;
    // A link that leads nowhere counts: going on without the sidecar would misread the file.
    const auto stamp = stamp_of(path, Links::keep);
    if (stamp && !stamp->is_folder() && path != address().path) return path;
  }
  return std::nullopt;
}

Result<std::optional<Sidecar>> DiskFile::open(std::string_view stem, std::string_view extension,
                                              Allowance& memory) {
  const auto path = path_beside(stem, extension);
  if (!path) return std::nullopt;
  const auto sidecar = std::make_shared<OpenSidecar>(*path, cancellation_);
  const auto bytes = sidecar->load(memory);
  sidecar_fingerprints_.insert(sidecar->disk.fingerprint());
  if (!bytes) return about(file_name(*path), bytes.error());
  return Sidecar{std::string(file_name(*path)), {sidecar, *bytes}};
}

}  // namespace talus
