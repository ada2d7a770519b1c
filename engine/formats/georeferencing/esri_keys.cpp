#include "formats/georeferencing/esri_keys.h"

#include <cmath>

#include "core/text.h"
#include "kernels/dtype.h"

namespace talus {

void EsriKeys::add(std::string_view key, std::string_view value) {
  values_[to_lower(key)] = to_lower(value);
}

std::string_view EsriKeys::word(std::string_view key) const {
  const auto found = values_.find(key);
  return found == values_.end() ? std::string_view() : found->second;
}

Failure EsriKeys::invalid(std::string_view key) const {
  return fail(Code::invalid_field_value, R"(the header has an invalid "{} {}")", key,
              printable(word(key).substr(0, 80)));
}

Result<std::optional<double>> EsriKeys::number(std::initializer_list<std::string_view> keys) const {
  for (const std::string_view key : keys) {
    if (!has(key)) continue;
    if (word(key) == "null") return NAN;
    if (const auto value = parse_decimal(word(key))) return value;
    return invalid(key);
  }
  return std::nullopt;
}

Result<std::uint32_t> EsriKeys::count(std::string_view key, std::uint32_t least,
                                      std::optional<std::uint32_t> fallback) const {
  const auto value = TRY(number({key}));
  if (!value && fallback) return *fallback;
  if (!value) return fail(Code::missing_required_field, R"(the header has no "{}")", key);
  if (!holds(DType::uint32, *value) || *value < least) return invalid(key);
  return static_cast<std::uint32_t>(*value);
}

Result<std::optional<Affine>> EsriKeys::geotransform(std::uint32_t height) const {
  const auto step_x = TRY(number({"cellsize", "dx", "xdim"}));
  const auto step_y = TRY(number({"cellsize", "dy", "ydim"}));
  const auto x = TRY(number({"xllcorner", "xllcenter", "ulxmap"}));
  const auto y = TRY(number({"yllcorner", "yllcenter", "ulymap"}));
  if (!x && !y && !step_x && !step_y) return std::nullopt;
  if (x.has_value() != y.has_value() || step_x.has_value() != step_y.has_value() ||
      (!step_x && !has("ulxmap"))) {
    return fail(Code::missing_required_field,
                "the header has only a part of its corner and its cellsize");
  }
  // The sample that the keys place, counted from the top left corner.
  const double column = has("xllcorner") || !x ? 0 : 0.5;
  const double row = has("yllcorner") ? height : has("yllcenter") ? height - 0.5 : y ? 0.5 : 0;
  const Affine geotransform =
      Affine{x.value_or(0), step_x.value_or(1), 0, y.value_or(0), 0, -step_y.value_or(1)}.from(
          -column, -row);
  if (geotransform.is_valid() && geotransform.x_per_column > 0) return geotransform;
  return fail(Code::invalid_field_value, "the header's corner and cellsize place no grid");
}

}  // namespace talus
