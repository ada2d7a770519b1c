// Vertical coordinate systems, and the shift between two of them.
//
// Each goes by an EPSG code. Heights above an ellipsoid have that of its 3D geographic system.
#pragma once

#include "geo/transformer.h"

namespace talus {

inline constexpr int kEpsgEgm96 = 5773;

struct VerticalSystem {
  int epsg = 0;
  std::string datum;  ///< its name, or empty for an ellipsoid
  double metres_per_unit = 1;
  bool is_depth = false;

  /// Makes it the vertical part of `crs`.
  void put_in(Crs& crs) const {
    crs.vertical_epsg = epsg;
    crs.metres_per_height = metres_per_unit;
    crs.is_depth = is_depth;
  }

  [[nodiscard]] bool shares_datum_with(const VerticalSystem& other) const {
    return datum == other.datum && (!datum.empty() || epsg == other.epsg);
  }
};

Result<VerticalSystem> vertical_system(int epsg);
/// Takes "ellipsoid", or what PROJ takes for a system with a vertical part.
Result<VerticalSystem> resolve_vertical(std::string_view definition);

/// Gives `crs` the system that has its vertical datum and this unit. If the registry has none, the
/// vertical part is dropped, with a warning.
void restate_vertical_unit(Crs& crs, double metres_per_unit, Findings& findings);

/// What makes heights in metres into heights above another datum.
class HeightShift {
 public:
  /// Fails if PROJ could only guess, and then names the grid that it lacks.
  static Result<std::shared_ptr<const HeightShift>> between(const Crs& plane,
                                                            const VerticalSystem& from,
                                                            const VerticalSystem& to);

  /// In metres, at points of the input's plane. It is not finite where the grids do not reach.
  [[nodiscard]] std::vector<double> at(std::vector<double> x, std::vector<double> y) const;

 private:
  double metres_per_result_ = 1;
  std::shared_ptr<const Transformer> to_degrees_;
  std::unique_ptr<Operation> operation_;
};

}  // namespace talus
