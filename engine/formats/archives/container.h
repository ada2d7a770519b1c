// Files that hold other files. A container is the list of an archive's members: it keeps nothing
// open, and can read any member at any time from the archive's bytes.
#pragma once

#include <functional>
#include <memory>
#include <mutex>
#include <unordered_map>

#include "core/memory_budget.h"
#include "core/source.h"
#include "geo/tile_id.h"
#include "talus/options.h"

namespace talus {

enum class Packing : std::uint8_t { zip, tar, tar_gzip, gzip, pmtiles, mbtiles };

constexpr std::string_view name_of(Packing packing) {
  return std::array{"zip", "tar", "tar", "gzip", "pmtiles", "mbtiles"}.at(
      static_cast<std::size_t>(packing));
}

std::optional<Packing> packing_by_name(std::string_view name);
std::optional<Packing> packing_by_content(const Source& source);
Status check_signature_of(Packing packing, const Source& source);

struct Member {
  std::string name;  ///< as the archive has it, so it may hold ".."
  std::uint64_t size = 0;
  std::string_view skip_reason;  ///< empty unless it is no file, or no longer counts
};

/// What a pyramid states about its tiles.
struct PyramidFacts {
  std::optional<PngEncoding> encoding;
  /// Of a sparse one: the last zoom that shows all its ground.
  std::optional<std::uint32_t> complete_zoom;
  TileScheme scheme = TileScheme::xyz;
};

/// The bytes of one member, from front to back.
class MemberStream : Pinned {
 public:
  virtual ~MemberStream() = default;

  /// Fills `out`, unless the member ends first, and then its checksum has been checked. Returns
  /// the part that was filled.
  virtual Result<Bytes> read(MutableBytes out) = 0;

  /// The same for an `out` whose first `filled` bytes are all that has been read so far. A stream
  /// may start over if that is faster.
  virtual Result<Bytes> complete(MutableBytes out, std::size_t filled, Allowance& /*memory*/) {
    return out.first(filled + TRY(read(out.subspan(filled))).size());
  }

  /// All of a member of unknown size. `may_grow` is asked before the buffer grows to a size.
  Result<Buffer> read_all(const std::function<Status(std::uint64_t size)>& may_grow);

  /// Warnings, once the member has ended.
  virtual void add_findings(Findings& /*findings*/) const {}
};

/// Threads may use it at the same time.
class Container : Pinned {
 public:
  /// Lists the members, without folders. Damage that leaves some to be read is in `soundness`.
  /// `log` is the write-ahead log of a database, if it has one.
  static Result<std::shared_ptr<const Container>> read(const Source& archive, Packing packing,
                                                       Findings& findings,
                                                       std::shared_ptr<const Source> log = {});

  virtual ~Container() = default;

  [[nodiscard]] virtual std::size_t size() const = 0;
  [[nodiscard]] virtual Member member(std::size_t index) const = 0;
  [[nodiscard]] virtual Result<std::unique_ptr<MemberStream>> open(std::size_t index,
                                                                   const Source& archive) const = 0;

  /// Where a member lies in the archive, if it lies there as it is.
  [[nodiscard]] virtual std::optional<std::uint64_t> stored_at(std::size_t /*index*/) const {
    return std::nullopt;
  }
  [[nodiscard]] virtual PyramidFacts facts() const { return {}; }
  /// Fails if the archive is damaged outside its members, so that some may be missing.
  [[nodiscard]] const Status& soundness() const { return soundness_; }

  /// False if that damage leaves the members' own bytes unchecked.
  [[nodiscard]] virtual bool vouches_for_members() const { return true; }

  /// The last member of this name, whatever the case of its extension.
  [[nodiscard]] virtual std::optional<std::size_t> find(std::string_view stem,
                                                        std::string_view extension) const;

 protected:
  void set_soundness(Status soundness) { soundness_ = std::move(soundness); }

 private:
  Status soundness_;
  mutable std::once_flag indexed_;
  mutable std::unordered_map<std::uint64_t, std::size_t> by_name_;  // by its hash
};

}  // namespace talus
