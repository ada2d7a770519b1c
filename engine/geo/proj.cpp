#include "geo/proj.h"

#include <array>

#include "core/text.h"

namespace talus {

Proj::Proj(const ProjFunctions& functions)
    : ProjFunctions(functions), context_(proj_context_create(), proj_context_destroy) {
  if (!context_) throw std::bad_alloc();
  proj_log_func(context(), nullptr, [](void*, int, const char*) {});
  proj_context_set_enable_network(context(), 0);
}

Result<std::unique_ptr<Proj>> Proj::open() {
  static const Result<ProjFunctions> functions = TALUS_LOAD(
      ProjFunctions, TALUS_PROJ_FUNCTIONS, TALUS_PROJ_LIBRARY, "this coordinate system needs PROJ");
  auto proj = std::make_unique<Proj>(TRY(functions));
  if (proj->proj_context_get_database_path(proj->context()) == nullptr) {
    return fail(Code::io_error,
                "this coordinate system needs PROJ, but its database proj.db was not found; check "
                "PROJ_DATA");
  }
  return proj;
}

ProjObject Proj::operation(const PJ* from, const PJ* to, bool allows_ballpark) const {
  if (from == nullptr || to == nullptr) return own(nullptr);
  const std::array<const char*, 2> options{allows_ballpark ? nullptr : "ALLOW_BALLPARK=NO",
                                           nullptr};
  const ProjObject found =
      own(proj_create_crs_to_crs_from_pj(context(), from, to, nullptr, options.data()));
  return own(found ? proj_normalize_for_visualization(context(), found.get()) : nullptr);
}

int Proj::code_in(const PJ* object) const {
  const char* authority = proj_get_id_auth_name(object, 0);
  if (authority == nullptr || std::string_view(authority) != "EPSG") return 0;
  return parse_number<int>(proj_get_id_code(object, 0)).value_or(0);
}

bool Proj::points_down(const PJ* crs) const {
  const ProjObject axes = own(proj_crs_get_coordinate_system(context(), crs));
  const char* direction = "";
  if (axes)
    proj_cs_get_axis_info(context(), axes.get(), 0, nullptr, nullptr, &direction, nullptr, nullptr,
                          nullptr, nullptr);
  return std::string_view(direction) == "down";
}

Bounds Proj::area_of_use(const PJ* crs) const {
  Bounds area;
  if (proj_get_area_of_use(context(), crs, &area.west, &area.south, &area.east, &area.north,
                           nullptr) == 0 ||
      area.west < -180)
    return {-180, -90, 180, 90};
  if (area.west > area.east) area.east += 360;
  return area;
}

Proj::Ellipsoid Proj::ellipsoid_of(const PJ* crs) const {
  Ellipsoid axes;
  if (const ProjObject ellipsoid = own(proj_get_ellipsoid(context(), crs))) {
    proj_ellipsoid_get_parameters(context(), ellipsoid.get(), &axes.semi_major, &axes.semi_minor,
                                  nullptr, nullptr);
  }
  return axes;
}

}  // namespace talus
