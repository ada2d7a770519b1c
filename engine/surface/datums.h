// Decides how the heights of each input get to the output's vertical datum.
#pragma once

#include <algorithm>

#include "geo/vertical.h"

namespace talus {

/// What becomes of inputs that state no datum.
enum class UnknownDatum : std::uint8_t { refused, doubted, taken_for_egm96 };

struct DatumRequest {
  std::optional<VerticalSystem> target;
  UnknownDatum unknown = UnknownDatum::refused;

  /// From --vertical and --crs, either of which may be empty.
  static Result<DatumRequest> of(const std::string& vertical, const std::string& crs);
};

struct DatumPlan {
  /// For each system of the inputs. Null where the samples stay as they are.
  std::vector<std::shared_ptr<const HeightShift>> shifts;
  /// What an output in metres may be labelled with, if that is not simply the inputs' label.
  std::optional<int> label;
  Findings doubts;
  bool assumes_egm96 = false;
  bool has_depths = false;

  [[nodiscard]] bool changes_heights() const {
    return has_depths ||
           std::ranges::any_of(shifts, [](const auto& shift) { return shift != nullptr; });
  }
};

/// `examples` names an input of each system, or is empty where none is left.
Result<DatumPlan> plan_datums(const DatumRequest& request, std::span<const Crs> systems,
                              std::span<const std::string> examples);

}  // namespace talus
