#include "codecs/long_hash.h"

#define XXH_STATIC_LINKING_ONLY
#include <xxhash.h>

#include <cstring>

namespace talus {
namespace {

using kernels::kXxh3StripeBytes;
using kernels::Xxh3Lanes;

constexpr std::size_t kStripesInBlock = 16;
constexpr std::size_t kHashBlockBytes = kStripesInBlock * kXxh3StripeBytes;
constexpr std::size_t kLastKey = XXH3_SECRET_DEFAULT_SIZE - kXxh3StripeBytes;
constexpr std::array<std::uint64_t, 3> kPrimes32{0x9E3779B1, 0x85EBCA77, 0xC2B2AE3D};
constexpr std::array<std::uint64_t, 5> kPrimes64{0x9E3779B185EBCA87, 0xC2B2AE3D27D4EB4F,
                                                 0x165667B19E3779F9, 0x85EBCA77C2B2AE63,
                                                 0x27D4EB2F165667C5};

Bytes secret_from(std::size_t offset) {
  static const auto secret = [] {
    std::array<std::byte, XXH3_SECRET_DEFAULT_SIZE> bytes{};
    XXH3_generateSecret_fromSeed(bytes.data(), 0);
    return bytes;
  }();
  return Bytes(secret).subspan(offset);
}

Xxh3Lanes key_at(std::size_t offset) {
  Xxh3Lanes key{};
  std::memcpy(key.data(), secret_from(offset).data(), sizeof(key));
  return key;
}

Xxh3Lanes sum_of_stripes(Bytes stripes, std::size_t first_key = 0) {
  Xxh3Lanes sum{};
  kernels::sum_xxh3_stripes(stripes.data(), stripes.size() / kXxh3StripeBytes,
                            secret_from(first_key).data(), {&sum, 1});
  return sum;
}

std::uint64_t merged(const Xxh3Lanes& lanes, const Xxh3Lanes& key, std::uint64_t hash) {
  for (std::size_t i = 0; i < lanes.size(); i += 2) {
    const __uint128_t product = __uint128_t{lanes[i] ^ key[i]} * (lanes[i + 1] ^ key[i + 1]);
    hash += static_cast<std::uint64_t>(product ^ product >> 64);
  }
  hash = (hash ^ hash >> 37) * 0x165667919E3779F9;
  return hash ^ hash >> 32;
}

}  // namespace

LongHash::LongHash(std::uint64_t length)
    : length_(length),
      in_blocks_((length - 1) / kHashBlockBytes * kHashBlockBytes),
      accumulators_{kPrimes32[2], kPrimes64[0], kPrimes64[1], kPrimes64[2],
                    kPrimes64[3], kPrimes32[1], kPrimes64[4], kPrimes32[0]} {}

LongHash::Sums LongHash::sum_up(std::uint64_t offset, Bytes bytes) const {
  const std::uint64_t first = divide_up(offset, kHashBlockBytes);
  const std::uint64_t end = std::min(offset + bytes.size(), in_blocks_) / kHashBlockBytes;
  if (end <= first) return {};
  Sums sums(end - first);
  kernels::sum_xxh3_stripes(bytes.subspan(first * kHashBlockBytes - offset).data(), kStripesInBlock,
                            secret_from(0).data(), sums);
  return sums;
}

void LongHash::absorb(const Xxh3Lanes& sum) {
  static const Xxh3Lanes key = key_at(kLastKey);
  for (std::size_t i = 0; i < sum.size(); ++i) {
    const std::uint64_t lane = accumulators_[i] + sum[i];
    accumulators_[i] = (lane ^ lane >> 47 ^ key[i]) * kPrimes32[0];
  }
}

void LongHash::add(Bytes bytes, const Sums& sums) {
  const auto append = [](std::vector<std::byte>& to, Bytes more) {
    to.insert(to.end(), more.begin(), more.end());
  };
  const std::uint64_t last_stripe = length_ - kXxh3StripeBytes;
  const std::uint64_t end = added_ + bytes.size();
  if (end > last_stripe) append(last_stripe_, bytes.last(end - std::max(added_, last_stripe)));
  if (!unfinished_.empty() && added_ < in_blocks_) {
    const Bytes rest_of_block =
        bytes.first(std::min(bytes.size(), kHashBlockBytes - unfinished_.size()));
    append(unfinished_, rest_of_block);
    bytes = bytes.subspan(rest_of_block.size());
    if (unfinished_.size() == kHashBlockBytes) {
      absorb(sum_of_stripes(unfinished_));
      unfinished_.clear();
    }
  }
  for (const Xxh3Lanes& sum : sums) absorb(sum);
  append(unfinished_, bytes.subspan(sums.size() * kHashBlockBytes));
  added_ = end;
}

Digest LongHash::finish() const {
  const Xxh3Lanes whole_stripes = sum_of_stripes(Bytes(unfinished_).first(unfinished_.size() - 1));
  const Xxh3Lanes last = sum_of_stripes(last_stripe_, kLastKey - 7);
  Xxh3Lanes lanes = accumulators_;
  for (std::size_t i = 0; i < lanes.size(); ++i) lanes[i] += whole_stripes[i] + last[i];
  constexpr std::size_t kMergingKey = 11;
  return {merged(lanes, key_at(kLastKey - kMergingKey), ~(length_ * kPrimes64[1])),
          merged(lanes, key_at(kMergingKey), length_ * kPrimes64[0])};
}

}  // namespace talus
