#include "geo/affine.h"

#include <algorithm>
#include <bit>

#include "core/text.h"

namespace talus {

std::optional<Affine> parse_geotransform(std::string_view text) {
  const auto texts = split(text, ',');
  std::array<double, 6> numbers{};
  if (texts.size() != numbers.size()) return std::nullopt;
  std::ranges::transform(texts, numbers.begin(), [](std::string_view number) {
    return parse_number<double>(trim(number)).value_or(NAN);
  });
  const auto geotransform = std::bit_cast<Affine>(numbers);
  return geotransform.is_valid() ? std::optional(geotransform) : std::nullopt;
}

}  // namespace talus
