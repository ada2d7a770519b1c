#include "geo/vertical.h"

#include "core/text.h"
#include "geo/proj.h"
#include "geo/units.h"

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

void restate_vertical_unit(Crs& crs, double metres_per_unit, Findings& findings) {
  constexpr std::array kUnits{1.0, kFoot, kSurveyFoot};
  // The codes for those units, of the datums that have several: NAVD88, NGVD29 and mean sea level.
  constexpr auto kFamilies = std::to_array<std::array<int, 3>>({{5703, 8228, 6360},
                                                                {6357, 0, 6358},
                                                                {7968, 0, 5702},
                                                                {5714, 8050, 8052},
                                                                {5715, 8051, 8053}});
  if (is_same_length(crs.metres_per_height, metres_per_unit)) return;
  const int was = crs.vertical_epsg;
  for (const auto& family : kFamilies) {
    for (std::size_t unit = 0; unit < kUnits.size(); ++unit) {
      if (was == 0 || family.at(unit) == 0 || std::ranges::count(family, was) == 0 ||
          !is_same_length(kUnits.at(unit), metres_per_unit))
        continue;
      crs.vertical_epsg = family.at(unit);
      crs.metres_per_height = kUnits.at(unit);
      return;
    }
  }
  crs.drop_vertical();
  if (was != 0)
    findings.warn(fail(Code::not_representable,
                       "the vertical system EPSG:{} is left out, since Talus knows none with its "
                       "datum in this unit",
                       was));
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
