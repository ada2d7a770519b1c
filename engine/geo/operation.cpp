#include "geo/operation.h"

#include <algorithm>
#include <cmath>

#include "core/text.h"
#include "geo/proj.h"
#include "store/http.h"

namespace talus {

struct Operation::Route {
  struct Leg {
    ProjObject object;
    bool is_safe_guess = false;
  };
  std::unique_ptr<Proj> proj;
  std::vector<Leg> legs;
};

namespace {

/// An operation that picks one of several for each point has no type.
bool has_choices(const Proj& proj, const PJ* operation) {
  return proj.proj_get_type(operation) == PJ_TYPE_UNKNOWN;
}

bool is_guess(const Proj& proj, const PJ* operation) {
  return operation != nullptr && !has_choices(proj, operation) &&
         proj.proj_coordoperation_has_ballpark_transformation(proj.context(), operation) != 0;
}

bool can_run(const Proj& proj, const PJ* operation) {
  return operation != nullptr &&
         (has_choices(proj, operation) ||
          proj.proj_coordoperation_is_instantiable(proj.context(), operation) != 0);
}

/// As "+ellps=GRS80" gives it. Such a datum is meant to be within metres of WGS 84.
bool has_nameless_modern_datum(const Proj& proj, const PJ* crs) {
  constexpr double kPolarRadius = 6356752.3;
  const auto [semi_major, semi_minor] = proj.ellipsoid_of(crs);
  const ProjObject datum = proj.own(proj.proj_crs_get_horizontal_datum(proj.context(), crs));
  return std::abs(semi_major - kEarthRadius) + std::abs(semi_minor - kPolarRadius) < 1 && datum &&
         proj.code_in(datum.get()) == 0;
}

/// Of the best way that there would be with all grids installed.
std::string missing_grid(const Proj& proj, const PJ* from, const PJ* to) {
  PJ_CONTEXT* context = proj.context();
  const std::unique_ptr<PJ_OPERATION_FACTORY_CONTEXT,
                        decltype(proj.proj_operation_factory_context_destroy)>
      search(proj.proj_create_operation_factory_context(context, nullptr),
             proj.proj_operation_factory_context_destroy);
  if (!search || from == nullptr || to == nullptr) return "";
  proj.proj_operation_factory_context_set_grid_availability_use(context, search.get(),
                                                                PROJ_GRID_AVAILABILITY_IGNORED);
  proj.proj_operation_factory_context_set_spatial_criterion(
      context, search.get(), PROJ_SPATIAL_CRITERION_PARTIAL_INTERSECTION);
  const ProjList ways(proj.proj_create_operations(context, from, to, search.get()),
                      proj.proj_list_destroy);
  std::string fallback;
  for (int index = 0; ways && index < proj.proj_list_get_count(ways.get()); ++index) {
    const ProjObject way = proj.own(proj.proj_list_get(context, ways.get(), index));
    for (int grid = 0; grid < proj.proj_coordoperation_get_grid_used_count(context, way.get());
         ++grid) {
      const char* name = "";
      const char* address = "";
      int is_there = 0;
      proj.proj_coordoperation_get_grid_used(context, way.get(), grid, &name, nullptr, nullptr,
                                             &address, nullptr, nullptr, &is_there);
      if (is_there != 0) continue;
      if (*address != '\0') return name;  // it can be downloaded
      if (fallback.empty()) fallback = name;
    }
  }
  return fallback;
}

Failure no_way(const Proj& proj, const std::string& from, const std::string& to) {
  const std::string grid = missing_grid(proj, proj.create(from).get(), proj.create(to).get());
  if (grid.empty())
    return bad_usage("PROJ knows no way from {} to {}", name_of_system(from), name_of_system(to));
  return bad_usage(
      "PROJ needs the grid {0} to go from {1} to {2}; put it in ~/.local/share/proj, as "
      "projsync --file {0} does for the public ones",
      printable(grid), name_of_system(from), name_of_system(to));
}

using Legs = std::vector<Operation::Route::Leg>;

/// At a point of the target.
bool is_guess_at(const Proj& proj, const Legs& legs, PJ_COORD point) {
  bool is_ballpark = false;
  for (std::size_t i = legs.size(); i-- > 0;) {
    PJ* leg = legs[i].object.get();
    point = proj.proj_trans(leg, PJ_INV, point);
    const ProjObject chosen =
        proj.own(has_choices(proj, leg) ? proj.proj_trans_get_last_used_operation(leg) : nullptr);
    is_ballpark |= !legs[i].is_safe_guess && is_guess(proj, chosen ? chosen.get() : leg);
  }
  return is_ballpark;
}

Status find_route(const Crs& from, const Crs& to, Operation::Route& route) {
  const Proj& proj = *route.proj;
  const ProjObject source = proj.create(from.definition());
  const ProjObject target = proj.create(to.definition());
  route.legs.push_back({proj.operation(source.get(), target.get()),
                        !from.is_on_earth() && from.planet == to.planet});
  const PJ* direct = route.legs[0].object.get();
  if (!can_run(proj, direct)) return no_way(proj, from.definition(), to.definition());
  const bool ends_at_hub = from.epsg == kEpsgWgs84 || to.epsg == kEpsgWgs84;
  if (!from.is_on_earth() ||
      !(is_guess(proj, direct) || (has_choices(proj, direct) && !ends_at_hub)))
    return {};

  const ProjObject hub = proj.create(Crs::degrees(kEpsgWgs84).definition());
  Legs by_hub;
  by_hub.push_back(
      {proj.operation(source.get(), hub.get()), has_nameless_modern_datum(proj, source.get())});
  by_hub.push_back(
      {proj.operation(hub.get(), target.get()), has_nameless_modern_datum(proj, target.get())});
  if (!can_run(proj, by_hub[0].object.get()) || !can_run(proj, by_hub[1].object.get())) return {};
  // One route serves all points, so it is judged where the smaller of the systems is at home.
  const auto size_of_area = [](const Bounds& area) {
    return (area.east - area.west) * (area.north - area.south);
  };
  const Bounds home = std::ranges::min(proj.area_of_use(source.get()),
                                       proj.area_of_use(target.get()), {}, size_of_area);
  const PJ_COORD middle = proj.proj_trans(
      by_hub[1].object.get(), PJ_FWD,
      {.v = {(home.west + home.east) / 2, (home.south + home.north) / 2, 0, HUGE_VAL}});
  if (is_guess_at(proj, route.legs, middle) && !is_guess_at(proj, by_hub, middle))
    route.legs = std::move(by_hub);
  return {};
}

}  // namespace

Operation::Operation(std::unique_ptr<Route> route) : original_(std::move(route)) {}
Operation::~Operation() = default;

Result<std::shared_ptr<const Operation>> Operation::between(const Crs& from, const Crs& to) {
  constexpr std::size_t kMostKnown = 64;
  static std::mutex mutex;
  // Never destroyed, since PROJ's own statics may be gone by then.
  static auto& known = *new std::map<std::string, std::shared_ptr<const Operation>>;
  const std::string key = from.definition() + '\n' + to.definition();
  const std::lock_guard lock(mutex);
  if (const auto found = known.find(key); found != known.end()) return found->second;
  auto route = std::make_unique<Route>(Route{TRY(Proj::open())});
  TRY(find_route(from, to, *route));
  if (known.size() == kMostKnown) known.clear();
  return known[key] = std::make_shared<Operation>(std::move(route));
}

Result<std::unique_ptr<Operation>> Operation::exact(const std::string& from,
                                                    const std::string& to) {
  auto route = std::make_unique<Route>(Route{TRY(Proj::open())});
  const Proj& proj = *route->proj;
  ProjObject direct =
      proj.operation(proj.create(from).get(), proj.create(to).get(), /*allows_ballpark=*/false);
  if (!can_run(proj, direct.get())) return no_way(proj, from, to);
  route->legs.push_back({std::move(direct)});
  return std::make_unique<Operation>(std::move(route));
}

void Operation::with_route(const std::function<void(const Route&)>& use) const {
  std::unique_ptr<Route> route;
  if (const std::lock_guard lock(mutex_); !idle_.empty()) {
    route = std::move(idle_.back());
    idle_.pop_back();
  }
  if (!route) {
    route = std::make_unique<Route>(Route{original_->proj->another()});
    const Proj& proj = *route->proj;
    for (const auto& [object, is_safe_guess] : original_->legs) {
      route->legs.push_back(
          {proj.own(proj.proj_clone(proj.context(), object.get())), is_safe_guess});
      if (!route->legs.back().object) throw std::bad_alloc();
    }
  }
  use(*route);
  const std::lock_guard lock(mutex_);
  idle_.push_back(std::move(route));
}

void Operation::apply(Direction direction, std::span<double> x, std::span<double> y,
                      std::span<double> z) const {
  const bool is_forward = direction == Direction::forward;
  with_route([&](const Route& route) {
    for (std::size_t i = 0; i < route.legs.size(); ++i) {
      route.proj->proj_trans_generic(
          route.legs[is_forward ? i : route.legs.size() - 1 - i].object.get(),
          is_forward ? PJ_FWD : PJ_INV, x.data(), sizeof(double), x.size(), y.data(),
          sizeof(double), y.size(), z.data(), sizeof(double), z.size(), nullptr, 0, 0);
    }
  });
}

bool Operation::is_ballpark_at(double x, double y) const {
  bool is_ballpark = false;
  with_route([&](const Route& route) {
    is_ballpark = is_guess_at(*route.proj, route.legs, {.v = {x, y, 0, HUGE_VAL}});
  });
  return is_ballpark;
}

}  // namespace talus
