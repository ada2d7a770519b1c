#include "dataset/disk_file.h"

#include <unistd.h>
#include "core/byte_reader.h"
#include "core/hash.h"
#include "core/path.h"
#include "core/text.h"
#include "dataset/dataset.h"
#include "dataset/neighbours.h"
#include "dataset/packed_file.h"
#include "store/url.h"

namespace talus {
namespace {

/// A TIFF that was not made for the web has it at its end. 0 for any other file.
std::uint64_t first_tiff_directory(Bytes head) {
  ByteReader in(head);
  const std::string_view order = in.text(2);
  if (order != "II" && order != "MM") return 0;
  const std::endian endian = order == "II" ? std::endian::little : std::endian::big;
  const bool is_big_tiff = in.number<std::uint16_t>(endian) == 43;
  const auto word = in.number<std::uint32_t>(endian);
  return is_big_tiff ? in.number<std::uint64_t>(endian) : word;
}

/// All that a sidecar's bytes depend on.
struct OpenSidecar {
  OpenSidecar(std::string path, const Context& context)
      : address{std::move(path)}, disk(address, context) {}

  Result<const Source*> load(Allowance& memory) {
    TRY(disk.opened());
    if (!ends_with_any_case(address.path, ".gz") && !disk.is_encoded_in_gzip())
      return &disk.bytes();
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

DiskFile::DiskFile(const Address& address, const Context& context, const Fd* folder,
                   Reading reading)
    : File(address), context_(context) {
  auto stored = address.obstacle ? Failure(*address.obstacle)
                                 : context.store_of(address.path).open(address.path, folder);
  if (!stored) opened_ = Failure(stored.error());
  source_ = stored ? std::move(*stored) : std::make_unique<StoredFile>(context);
  bytes_ = source_.get();
  reading == Reading::now ? finish_opening() : source_->ask_for_head();
}

void DiskFile::finish_opening() {
  if (std::exchange(has_finished_opening_, true) || !opened_) return;
  opened_ = source_->read_head();
  if (opened_ && source_->is_distant()) source_->ask_early(first_tiff_directory(source_->head()));
}

std::string_view DiskFile::name() const { return file_name(address().path); }

std::uint64_t DiskFile::fingerprint() const {
  std::uint64_t hash = stamp().fingerprint();
  for (const std::uint64_t sidecar : sidecar_fingerprints_) hash = hash_on(hash, sidecar);
  return hash;
}

std::optional<std::string> DiskFile::path_beside(std::string_view stem,
                                                 std::string_view extension) const {
  if (source_->is_distant()) return remote_path_beside(stem, extension);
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

std::optional<std::string> DiskFile::remote_path_beside(std::string_view stem,
                                                        std::string_view extension) const {
  const std::string& own = address().path;
  Store& store = context_.store_of(own);
  const std::string start = fmt::format("{}{}.", folder_of(own), stem);
  // A listing that fails has stopped the run, so nothing comes of this file.
  if (const auto listed =
          store.listed_paths_like(start, SIZE_MAX).value_or(std::vector<std::string>())) {
    for (const std::string& path : *listed) {
      if (path != own &&
          equals_any_case(without_suffix(std::string_view(path).substr(start.size() - 1), ".gz"),
                          extension))
        return path;
    }
    return std::nullopt;
  }
  // Each guess takes a round trip, and a GeoTIFF on a server says all in itself.
  const bool is_tiff = first_tiff_directory(source_->head()) != 0;
  if (extension == ".msk" || extension == ".ovr" || (is_tiff && extension == ".xml"))
    return std::nullopt;
  const auto [known, is_new] = asked_.try_emplace(std::string(stem) += extension);
  if (is_new) known->second = ask_server(stem, extension);
  return known->second;
}

std::optional<std::string> DiskFile::ask_server(std::string_view stem,
                                                std::string_view extension) const {
  const std::string& own = address().path;
  bool is_refused = false;
  for (const std::string& path : context_.store_of(own).paths_beside(own, stem, extension)) {
    const auto found = open_file(context_, path);
    // A service may answer to any name, and go by the query alone.
    const bool is_echo = found && (*found)->size() == source_->size() &&
                         as_text((*found)->head()) == as_text(source_->head());
    if (path == own || is_echo || is_absent(found)) break;
    // Any other fault must show.
    if (found ||
        (found.error().absence != Absence::possible && found.error().code != Code::error_page))
      return path;
    is_refused |= found.error().code != Code::error_page;
  }
  if (is_refused) refused_.push_back(plain_name(own, stem) += extension);
  return std::nullopt;
}

Result<std::optional<Sidecar>> DiskFile::open(std::string_view stem, std::string_view extension,
                                              Allowance& memory) {
  const auto path = path_beside(stem, extension);
  if (!path) return std::nullopt;
  const auto sidecar = std::make_shared<OpenSidecar>(*path, context_);
  const auto bytes = sidecar->load(memory);
  sidecar_fingerprints_.insert(sidecar->disk.fingerprint());
  if (!bytes) return about(file_name(*path), bytes.error());
  return Sidecar{std::string(file_name(*path)), {sidecar, *bytes}};
}

}  // namespace talus
