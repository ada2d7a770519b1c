// XXH3, for baselines, shards and samples. Its values are the same in every release.
#pragma once

#include <array>

#include "core/bytes.h"

namespace talus {

/// XXH3-128, high half first.
using Digest = std::array<std::uint64_t, 2>;

Digest digest_of(Bytes bytes);
std::uint64_t hash_of(Bytes bytes, std::uint64_t seed = 0);

/// Continues `hash` with a text, an optional, a variant, or a value that has no padding.
template <class T>
std::uint64_t hash_on(std::uint64_t hash, const T& value) {
  if constexpr (std::is_convertible_v<T, std::string_view>) {
    return hash_of(as_bytes(value), hash);
  } else if constexpr (requires { value.has_value(); }) {
    return value ? hash_on(hash + 1, *value) : hash_on(hash, false);
  } else if constexpr (requires { value.valueless_by_exception(); }) {
    return visit([&](const auto& held) { return hash_on(hash + value.index(), held); }, value);
  } else {
    return hash_of(std::as_bytes(std::span(&value, 1)), hash);
  }
}

template <class... Values>
std::uint64_t hash_of_all(const Values&... values) {
  std::uint64_t hash = 0;
  ((hash = hash_on(hash, values)), ...);
  return hash;
}

}  // namespace talus
