// The units that heights come in.
#pragma once

#include <string>
#include <string_view>

#include "talus/options.h"

namespace talus {

inline constexpr double kFoot = 0.3048;
inline constexpr double kSurveyFoot = 1200.0 / 3937;

struct Unit {
  std::string name;  ///< empty if the file names none, and then heights are metres
  double metres = 1;
  bool is_known = true;

  static Unit named(std::string_view name);
  static Unit of(HeightUnit unit);
  static Unit of_length(double metres);

  friend bool operator==(const Unit&, const Unit&) = default;
};

/// Whether two lengths of a unit are the same but for rounding. The two feet differ by 2e-6.
inline bool is_same_length(double a, double b) { return a > b * (1 - 1e-7) && a < b * (1 + 1e-7); }

}  // namespace talus
