#include "geo/vertical.h"

#include "core/text.h"
#include "geo/proj.h"

namespace talus {
namespace {

std::string over_wgs84(const VerticalSystem& system) {
  return fmt::format("EPSG:{}{}", system.datum.empty() ? "" : "4326+", system.epsg);
}

}  // namespace

Result<VerticalSystem> vertical_system(int epsg) {
  const std::string definition = fmt::format("EPSG:{}", epsg);
  return remembered<VerticalSystem>(definition, [&](const Proj& proj) {
    VerticalSystem system{epsg};
    const ProjObject crs = proj.create(definition);
    if (!crs || proj.proj_get_type(crs.get()) != PJ_TYPE_VERTICAL_CRS) return system;
    const ProjObject datum = proj.own(proj.proj_crs_get_datum_forced(proj.context(), crs.get()));
    system.datum = datum ? proj.proj_get_name(datum.get()) : definition;
    const ProjObject axes =
        proj.own(proj.proj_crs_get_coordinate_system(proj.context(), crs.get()));
    proj.proj_cs_get_axis_info(proj.context(), axes.get(), 0, nullptr, nullptr, nullptr,
                               &system.metres_per_unit, nullptr, nullptr, nullptr);
    system.is_depth = proj.points_down(crs.get());
    return system;
  });
}

Result<VerticalSystem> resolve_vertical(std::string_view definition) {
  if (equals_any_case(definition, "ellipsoid")) return VerticalSystem{kEpsgWgs84Heights};
  const Result<Crs> crs = resolve_crs(definition);
  if (!crs && !is_unknown_crs(crs.error())) return Failure(crs.error());
  if (!crs || crs->vertical_epsg == 0) {
    return fail(Code::invalid_field_value,
                "{} is no vertical system of the EPSG registry; give \"ellipsoid\", or a code such "
                "as EPSG:5773 for EGM96 or EPSG:3855 for EGM2008",
                name_of_system(definition));
  }
  return vertical_system(crs->vertical_epsg);
}

Result<std::shared_ptr<const HeightShift>> HeightShift::between(const Crs& plane,
                                                                const VerticalSystem& from,
                                                                const VerticalSystem& to) {
  const auto shift = std::make_shared<HeightShift>();
  if (!plane.is_known() || !plane.is_on_earth())
    return bad_usage("heights can be shifted only where the inputs have a place on the Earth");
  shift->metres_per_result_ = to.metres_per_unit;
  shift->to_degrees_ = TRY(Transformer::between(plane, Crs::degrees(kEpsgWgs84)));
  shift->operation_ = TRY(Operation::exact(over_wgs84(from), over_wgs84(to)));
  return shift;
}

std::vector<double> HeightShift::at(std::vector<double> x, std::vector<double> y) const {
  to_degrees_->apply(x, y);
  for (double& longitude : x) longitude = std::remainder(longitude, 360);
  std::vector<double> shifts(x.size());
  operation_->apply(Operation::Direction::forward, x, y, shifts);
  for (std::size_t i = 0; i < shifts.size(); ++i)
    shifts[i] = std::isfinite(x[i] + y[i]) ? shifts[i] * metres_per_result_ : NAN;
  return shifts;
}

}  // namespace talus
