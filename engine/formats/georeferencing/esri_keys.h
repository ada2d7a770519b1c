// The "key value" header that ESRI's grids have, at the top of a text grid or beside a binary one.
#pragma once

#include <map>

#include "core/result.h"
#include "geo/affine.h"

namespace talus {

class EsriKeys {
 public:
  void add(std::string_view key, std::string_view value);

  // Keys are asked for in small letters.
  [[nodiscard]] bool has(std::string_view key) const { return values_.contains(key); }
  /// In small letters. Empty if the key is absent.
  [[nodiscard]] std::string_view word(std::string_view key) const;
  /// That of the first of `keys` that is there.
  [[nodiscard]] Result<std::optional<double>> number(
      std::initializer_list<std::string_view> keys) const;
  [[nodiscard]] Result<std::uint32_t> count(
      std::string_view key, std::uint32_t least,
      std::optional<std::uint32_t> fallback = std::nullopt) const;

  [[nodiscard]] Result<std::optional<double>> nodata() const {
    return number({"nodata_value", "nodata"});
  }
  /// Nothing if no key tells of one.
  [[nodiscard]] Result<std::optional<Affine>> geotransform(std::uint32_t height) const;

  [[nodiscard]] Failure invalid(std::string_view key) const;

 private:
  std::map<std::string, std::string, std::less<>> values_;
};

}  // namespace talus
