#include "io/hashing_source.h"

#include <xxhash.h>

#include <algorithm>

namespace talus {

HashingSource::HashingSource(const Source& inner) : Source({}), inner_(inner) {
  set_contents(inner.head(), inner.size());
  if (head().size() == size()) return;
  state_.reset(XXH3_createState(), XXH3_freeState);
  if (!state_) throw std::bad_alloc();
  XXH3_128bits_reset(state_.get());
  take(head());
}

void HashingSource::take(Bytes bytes) const {
  XXH3_128bits_update(state_.get(), bytes.data(), bytes.size());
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
  if (!state_) return digest_of(head());
  TRY(catch_up(size()));
  const XXH128_hash_t hash = XXH3_128bits_digest(state_.get());
  return Digest{hash.high64, hash.low64};
}

}  // namespace talus
