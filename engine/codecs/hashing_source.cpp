#include "codecs/hashing_source.h"
#include "talus/kernels.h"

#include <xxhash.h>

#include <algorithm>

namespace talus {

HashingSource::HashingSource(const Source& inner, const Wanted& wanted)
    : Source({}), inner_(inner), tap_(wanted.tap) {
  set_contents(inner.head(), inner.size());
  if (wanted.crc) crc_ = 0;
  for (const DigestKind kind : wanted.digests) {
    if (std::ranges::count(digesters_, kind, &Digester::kind) == 0) digesters_.emplace_back(kind);
  }
  if (head().size() < size()) {
    state_.reset(XXH3_createState(), XXH3_freeState);
    if (!state_) throw std::bad_alloc();
    XXH3_128bits_reset(state_.get());
  }
  take(head());
}

void HashingSource::take(Bytes bytes) const {
  if (state_) XXH3_128bits_update(state_.get(), bytes.data(), bytes.size());
  if (crc_) crc_ = kernels::crc32(bytes, *crc_);
  for (Digester& digester : digesters_) digester.add(bytes);
  is_all_zeros_ =
      is_all_zeros_ &&
      (bytes.empty() || (bytes[0] == std::byte{} &&
                         as_text(bytes.subspan(1)) == as_text(bytes.first(bytes.size() - 1))));
  if (tap_) tap_(bytes);
  hashed_ += bytes.size();
}

Status HashingSource::catch_up(std::uint64_t offset) const {
  Buffer block;
  while (hashed_ < offset) {
    take(TRY(inner_.view(hashed_, std::min<std::uint64_t>(kBlockSize, offset - hashed_), block)));
  }
  return {};
}

Status HashingSource::fetch(std::uint64_t offset, MutableBytes out) const {
  // A check may step over padding. If it jumps further, as to a trailer, it will come back.
  constexpr std::uint64_t kLongestStep = 64 * kKiB;
  TRY(inner_.read(offset, out));
  const std::lock_guard lock(mutex_);
  if (offset > hashed_ + kLongestStep || offset + out.size() <= hashed_) return {};
  TRY(catch_up(offset));
  take(out.subspan(hashed_ - offset));
  return {};
}

Result<Digest> HashingSource::finish() {
  TRY(catch_up(size()));
  for (Digester& digester : std::exchange(digesters_, {}))
    digests_[digester.kind()] = digester.finish();
  if (!state_) return digest_of(head());
  const XXH128_hash_t hash = XXH3_128bits_digest(state_.get());
  return Digest{hash.high64, hash.low64};
}

}  // namespace talus
