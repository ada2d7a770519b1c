#include "geo/units.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>

#include "core/text.h"

namespace talus {
namespace {

struct KnownUnit {
  std::string_view name;  ///< as GDAL writes it
  double metres;
  std::string_view spellings;  ///< in small letters, without spaces and punctuation
};

/// The first five are in the order of HeightUnit.
constexpr std::array<KnownUnit, 13> kUnits{{
    {"metre", 1, "m metre metres meter meters masl mamsl none unknown unspecified"},
    {"foot", kFoot, "ft foot feet internationalfoot internationalfeet intlft ftintl"},
    {"US survey foot", kSurveyFoot,
     "usft ftus footus usfoot usfeet ussurveyfoot ussurveyfeet surveyfoot surveyfeet sft"},
    {"centimetre", 0.01, "cm centimetre centimetres centimeter centimeters"},
    {"millimetre", 0.001, "mm millimetre millimetres millimeter millimeters"},
    {"decimetre", 0.1, "dm decimetre decimetres decimeter decimeters"},
    {"kilometre", 1000, "km kilometre kilometres kilometer kilometers"},
    {"inch", kFoot / 12, "in inch inches"},
    {"yard", 3 * kFoot, "yd yard yards"},
    {"fathom", 6 * kFoot, "fathom fathoms"},
    {"mile", 5280 * kFoot, "mi mile miles"},
    {"Clarke's foot", 0.3047972654, "clarkesfoot"},
    {"British foot (1936)", 0.3048007491, "britishfoot1936"},
}};

}  // namespace

Unit Unit::named(std::string_view name) {
  std::string plain = to_lower(name);
  std::erase_if(plain, [](char c) {
    return std::string_view(" \t\r\n-_.'()").find(c) != std::string_view::npos;
  });
  if (plain.empty()) return {};
  const auto* known = std::ranges::find_if(kUnits, [&](const KnownUnit& unit) {
    return std::ranges::count(split(unit.spellings, ' '), plain) > 0;
  });
  if (known == kUnits.end()) return {std::string(trim(name)), 1, /*is_known=*/false};
  return {std::string(known->name), known->metres};
}

Unit Unit::of(HeightUnit unit) {
  const KnownUnit& known = kUnits.at(static_cast<std::size_t>(unit));
  return {std::string(known.name), known.metres};
}

Unit Unit::of_length(double metres) {
  const auto* known = std::ranges::find_if(
      kUnits, [&](const KnownUnit& unit) { return is_same_length(unit.metres, metres); });
  if (known == kUnits.end()) return {fmt::format("{} m", metres), metres};
  return {std::string(known->name), known->metres};
}

}  // namespace talus
