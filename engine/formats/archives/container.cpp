#include "formats/archives/container.h"

#include "core/hash.h"
#include "core/path.h"
#include "core/text.h"
#include "formats/archives/gzip_stream.h"
#include "formats/archives/tar.h"
#include "formats/archives/zip.h"
#include "formats/tile_stores/pmtiles_layout.h"
#include "formats/tile_stores/tile_container.h"

namespace talus {
namespace {

bool is_tar(Bytes head) {
  constexpr std::size_t kMagicOffset = 257;
  ByteReader in(head);
  in.bytes(kMagicOffset);
  return in.text(5) == "ustar";
}

std::uint64_t key_of(std::string_view stem, std::string_view extension) {
  return hash_of(as_bytes(confined_path(stem) + to_lower(extension)));
}

}  // namespace

Result<Buffer> MemberStream::read_all(const std::function<Status(std::uint64_t)>& may_grow) {
  Buffer room;
  for (std::size_t filled = 0;;) {
    const std::size_t size = std::max<std::size_t>(2 * filled, 64 * kKiB);
    TRY(may_grow(size));
    filled += TRY(read(room.resize(size).subspan(filled))).size();
    if (filled == size) continue;
    room.resize(filled);
    return room;
  }
}

std::optional<Packing> packing_by_name(std::string_view name) {
  if (ends_with_any_case(name, ".zip")) return Packing::zip;
  if (ends_with_any_case(name, ".pmtiles")) return Packing::pmtiles;
  if (ends_with_any_case(name, ".mbtiles")) return Packing::mbtiles;
  if (ends_with_any_case(name, ".tar")) return Packing::tar;
  if (ends_with_any_case(name, ".tar.gz") || ends_with_any_case(name, ".tgz")) {
    return Packing::tar_gzip;
  }
  if (ends_with_any_case(name, ".gz")) return Packing::gzip;
  return std::nullopt;
}

std::optional<Packing> packing_by_content(const Source& source) {
  const std::string_view head = as_text(source.head());
  if (head.starts_with("PK\x03\x04") || head.starts_with("PK\x05\x06")) return Packing::zip;
  if (head.starts_with("PMTiles\3")) return Packing::pmtiles;
  if (!head.starts_with(kGzipSignature)) {
    return is_tar(source.head()) ? std::optional(Packing::tar) : std::nullopt;
  }
  std::array<std::byte, kTarBlock> start{};
  return is_tar(GzipStream(source).read(start).value_or(Bytes())) ? Packing::tar_gzip
                                                                  : Packing::gzip;
}

Status check_signature_of(Packing packing, const Source& source) {
  constexpr std::array<std::string_view, 6> kSignatures{
      "PK", "", kGzipSignature, kGzipSignature, pmtiles::kSignature, mbtiles::kSignature};
  const std::string_view signature = kSignatures.at(static_cast<std::size_t>(packing));
  if (as_text(source.head()).starts_with(signature)) return {};
  return fail_at(0, Code::invalid_magic, R"(expected the signature "{}", found "{}")",
                 printable(signature),
                 printable(as_text(source.head()).substr(0, signature.size())));
}

Result<std::shared_ptr<const Container>> Container::read(const Source& archive, Packing packing,
                                                         Findings& findings,
                                                         std::shared_ptr<const Source> log) {
  TRY(check_signature_of(packing, archive));
  if (packing == Packing::zip) return read_zip(archive, findings);
  if (packing == Packing::pmtiles) return pmtiles::read(archive, findings);
  if (packing == Packing::mbtiles) return mbtiles::read(archive, std::move(log), findings);
  return read_tar(archive, packing == Packing::tar_gzip, findings);
}

std::optional<std::size_t> Container::find(std::string_view stem,
                                           std::string_view extension) const {
  std::call_once(indexed_, [this] {
    for (std::size_t index = 0; index < size(); ++index) {
      const std::string name = member(index).name;
      const std::string_view its_stem = before_last_dot(name);
      by_name_[key_of(its_stem, std::string_view(name).substr(its_stem.size()))] = index;
    }
  });
  const auto found = by_name_.find(key_of(stem, extension));
  return found == by_name_.end() ? std::nullopt : std::optional(found->second);
}

}  // namespace talus
