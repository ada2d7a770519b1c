// Takes points from one coordinate system to another, x (or longitude) first.
#pragma once

#include <memory>
#include <mutex>
#include <span>
#include <vector>

#include "geo/affine.h"
#include "geo/crs.h"
#include "talus/options.h"

namespace talus {

/// Whether the two put every point in the same place. Their heights are not compared.
inline bool is_same_plane(const Crs& a, const Crs& b) { return a.epsg == b.epsg && a.wkt == b.wkt; }

/// How far x goes before it has been round the Earth, or 0 if it does not repeat.
double period_of(const Crs& crs);

/// The system in which to read the degrees of --bounds, for data in `crs`. NAD83 lies within a few
/// metres of WGS 84, and to ask PROJ how many would take five times as long as a cut-out.
inline Crs degrees_for(const Crs& crs) {
  constexpr int kEpsgNad83 = 4269;
  return crs.epsg == kEpsgNad83 ? crs : Crs::degrees(kEpsgWgs84);
}

/// Threads may use it at the same time.
class Transformer {
 public:
  static Result<std::shared_ptr<const Transformer>> between(const Crs& from, const Crs& to);
  Transformer(Crs from, Crs to);
  ~Transformer();

  /// Whether x depends on x alone, and y on y.
  [[nodiscard]] bool is_separable() const { return kind_ != Kind::by_proj; }
  [[nodiscard]] bool is_identity() const { return kind_ == Kind::identity; }
  [[nodiscard]] const Crs& from() const { return from_; }
  [[nodiscard]] const Crs& to() const { return to_; }

  /// A point that has no image becomes infinite. Where x repeats, it comes out near `near_x`,
  /// unless the mapping is separable, in which case it keeps the turn that it had.
  void apply(std::span<double> x, std::span<double> y, double near_x = 0) const;

  /// A box that holds all of this many samples of a grid, and little else. Across the antimeridian
  /// its west or its east lies beyond the usual range. Nothing if no point has an image.
  [[nodiscard]] std::optional<Bounds> bounds_of(const Affine& geotransform, double width,
                                                double height) const;

 private:
  enum class Kind : std::uint8_t { identity, to_mercator, from_mercator, by_proj };
  struct Operation;

  [[nodiscard]] Result<std::unique_ptr<Operation>> borrow() const;
  void give_back(std::unique_ptr<Operation> operation) const;
  [[nodiscard]] std::optional<Bounds> trace(const Affine& geotransform, double width, double height,
                                            int steps) const;

  Crs from_;
  Crs to_;
  Kind kind_ = Kind::by_proj;
  mutable std::mutex mutex_;
  mutable std::vector<std::unique_ptr<Operation>> idle_;
};

}  // namespace talus
