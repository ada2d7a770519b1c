#include "codecs/hashing_source.h"

#include <algorithm>

#include "talus/kernels.h"

namespace talus {

HashingSource::HashingSource(const Source& inner, const Wanted& wanted)
    : Source({}), inner_(inner), tap_(wanted.tap), wants_crc_(wanted.crc) {
  set_contents(inner.head(), inner.size());
  if (wanted.crc) crc_ = 0;
  for (const DigestKind kind : wanted.digests) {
    if (std::ranges::count(digesters_, kind, &Digester::kind) == 0) digesters_.emplace_back(kind);
  }
  if (head().size() < size() && size() >= LongHash::kLeastLength) hash_.emplace(size());
  take(head());
}

HashingSource::Gist HashingSource::gist_of(std::uint64_t offset, Bytes bytes) const {
  return {hash_ ? hash_->sum_up(offset, bytes) : LongHash::Sums(),
          wants_crc_ ? kernels::crc32(bytes) : 0};
}

void HashingSource::take(Bytes bytes, const Gist* gist) const {
  if (hash_)
    gist != nullptr ? hash_->add(bytes, gist->sums)
                    : hash_->add(bytes, hash_->sum_up(hashed_, bytes));
  if (crc_)
    crc_ = gist != nullptr ? kernels::crc32_combine(*crc_, gist->crc, bytes.size())
                           : kernels::crc32(bytes, *crc_);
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

Status HashingSource::hear(std::uint64_t offset, Bytes bytes, const Gist* gist) const {
  // A check may step over padding. If it jumps further, as to a trailer, it will come back.
  constexpr std::uint64_t kLongestStep = 64 * kKiB;
  const std::lock_guard lock(mutex_);
  if (offset > hashed_ + kLongestStep || offset + bytes.size() <= hashed_) return {};
  TRY(catch_up(offset));
  take(bytes.subspan(hashed_ - offset), hashed_ == offset ? gist : nullptr);
  return {};
}

Status HashingSource::fetch(std::uint64_t offset, MutableBytes out) const {
  TRY(inner_.read(offset, out));
  return hear(offset, out, nullptr);
}

Errand HashingSource::overhear(std::uint64_t offset, Bytes bytes) const {
  return [=, this, gist = gist_of(offset, bytes)] { return hear(offset, bytes, &gist); };
}

Result<Digest> HashingSource::finish() {
  TRY(catch_up(size()));
  for (Digester& digester : std::exchange(digesters_, {}))
    digests_[digester.kind()] = digester.finish();
  Buffer room;
  return hash_ ? hash_->finish() : digest_of(TRY(inner_.view(0, size(), room)));
}

}  // namespace talus
