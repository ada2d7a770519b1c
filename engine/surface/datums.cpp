#include "surface/datums.h"

#include "core/text.h"

namespace talus {

Result<DatumRequest> DatumRequest::of(const std::string& vertical, const std::string& crs) {
  DatumRequest request;
  if (!vertical.empty()) {
    const Result<VerticalSystem> system = resolve_vertical(vertical);
    if (!system) return bad_usage("--vertical: {}", system.error().message);
    request.target = *system;
  }
  if (const Crs whole = resolve_crs(crs).value_or(Crs()); whole.vertical_epsg != 0) {
    const VerticalSystem part = TRY(vertical_system(whole.vertical_epsg));
    if (request.target && !request.target->shares_datum_with(part))
      return bad_usage("--vertical and --crs name different vertical datums");
    if (!request.target) request = {part, UnknownDatum::doubted};
  }
  if (request.target && request.target->is_depth)
    return bad_usage("EPSG:{} is of depths, and the output has heights", request.target->epsg);
  return request;
}

Result<DatumPlan> plan_datums(const DatumRequest& request, std::span<const Crs> systems,
                              std::span<const std::string> examples) {
  DatumPlan plan{.shifts = std::vector<std::shared_ptr<const HeightShift>>(systems.size())};
  const auto& target = request.target;
  if (target) plan.label = target->metres_per_unit == 1 ? target->epsg : 0;
  std::optional<VerticalSystem> first;
  for (std::size_t index = 0; index < systems.size(); ++index) {
    const Crs& crs = systems[index];
    if (examples[index].empty() || (crs.vertical_epsg == 0 && !target)) continue;
    if (crs.vertical_epsg == 0 && request.unknown == UnknownDatum::taken_for_egm96) {
      plan.assumes_egm96 = true;
    } else if (crs.vertical_epsg == 0) {
      const std::string problem = fmt::format(
          "{} states no vertical datum, so its heights cannot be shifted; use --input-vertical, "
          "such as EPSG:5773 for SRTM or EPSG:3855 for Copernicus",
          printable(examples[index]));
      if (request.unknown == UnknownDatum::refused) return bad_usage("{}", problem);
      if (plan.doubts.empty()) plan.doubts.warn(fail(Code::missing_required_field, "{}", problem));
      plan.label = 0;
      continue;
    }
    const VerticalSystem own =
        TRY(vertical_system(crs.vertical_epsg != 0 ? crs.vertical_epsg : kEpsgEgm96));
    if (!first) first = own;
    if (!target && !own.shares_datum_with(*first) && plan.doubts.empty()) {
      plan.doubts.warn(
          fail(Code::inconsistent_field,
               "the inputs have different vertical datums, such as EPSG:{} and "
               "EPSG:{}, so there may be steps between them; choose one with --vertical",
               std::min(own.epsg, first->epsg), std::max(own.epsg, first->epsg)));
    }
    if (own.is_depth && !target) plan.label = 0;
    plan.has_depths |= own.is_depth;
    if (!own.shares_datum_with(target.value_or(own)))
      plan.shifts[index] = TRY(HeightShift::between(crs, own, target.value_or(own)));
  }
  return plan;
}

}  // namespace talus
