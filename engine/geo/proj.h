// PROJ, loaded when it is first wanted: it brings some two dozen libraries, which would double the
// time that every run takes to start.
#pragma once

#include <proj.h>
#include <proj_experimental.h>

#include <map>
#include <memory>
#include <mutex>
#include <string>

#include "core/late_library.h"
#include "core/result.h"
#include "talus/options.h"

// clang-format off
#define TALUS_PROJ_FUNCTIONS(X) \
  X(proj_as_wkt) \
  X(proj_clone) \
  X(proj_context_create) \
  X(proj_context_destroy) \
  X(proj_context_get_database_path) \
  X(proj_context_set_enable_network) \
  X(proj_coordoperation_get_grid_used) \
  X(proj_coordoperation_get_grid_used_count) \
  X(proj_coordoperation_get_method_info) \
  X(proj_coordoperation_has_ballpark_transformation) \
  X(proj_coordoperation_is_instantiable) \
  X(proj_create) \
  X(proj_create_crs_to_crs_from_pj) \
  X(proj_create_operation_factory_context) \
  X(proj_create_operations) \
  X(proj_crs_demote_to_2D) \
  X(proj_crs_get_coordinate_system) \
  X(proj_crs_get_coordoperation) \
  X(proj_crs_get_datum_forced) \
  X(proj_crs_get_geodetic_crs) \
  X(proj_crs_get_horizontal_datum) \
  X(proj_crs_get_sub_crs) \
  X(proj_cs_get_axis_count) \
  X(proj_cs_get_axis_info) \
  X(proj_destroy) \
  X(proj_ellipsoid_get_parameters) \
  X(proj_get_area_of_use) \
  X(proj_get_ellipsoid) \
  X(proj_get_id_auth_name) \
  X(proj_get_id_code) \
  X(proj_get_name) \
  X(proj_get_prime_meridian) \
  X(proj_get_source_crs) \
  X(proj_get_type) \
  X(proj_get_units_from_database) \
  X(proj_identify) \
  X(proj_int_list_destroy) \
  X(proj_is_equivalent_to) \
  X(proj_list_destroy) \
  X(proj_list_get) \
  X(proj_list_get_count) \
  X(proj_log_func) \
  X(proj_normalize_for_visualization) \
  X(proj_operation_factory_context_destroy) \
  X(proj_operation_factory_context_set_grid_availability_use) \
  X(proj_operation_factory_context_set_spatial_criterion) \
  X(proj_prime_meridian_get_parameters) \
  X(proj_trans) \
  X(proj_trans_generic) \
  X(proj_trans_get_last_used_operation) \
  X(proj_unit_list_destroy)
// clang-format on

namespace talus {

struct ProjFunctions {
  TALUS_PROJ_FUNCTIONS(TALUS_DECLARE_FUNCTION)
};

using ProjObject = std::unique_ptr<PJ, decltype(&proj_destroy)>;
using ProjList = std::unique_ptr<PJ_OBJ_LIST, decltype(&proj_list_destroy)>;

/// A context, which is silent and has its network off. One thread may use it at a time, and it
/// must outlive the objects that it makes.
class Proj : public ProjFunctions {
 public:
  static Result<std::unique_ptr<Proj>> open();
  /// Another context, for copies of this one's objects.
  [[nodiscard]] std::unique_ptr<Proj> another() const {
    return std::make_unique<Proj>(static_cast<const ProjFunctions&>(*this));
  }

  explicit Proj(const ProjFunctions& functions);

  [[nodiscard]] PJ_CONTEXT* context() const { return context_.get(); }
  [[nodiscard]] ProjObject own(PJ* object) const { return {object, proj_destroy}; }

  /// Null if PROJ does not know the definition.
  [[nodiscard]] ProjObject create(const std::string& definition) const {
    return own(proj_create(context(), definition.c_str()));
  }
  /// With x, or longitude, first. Null if PROJ knows no way.
  [[nodiscard]] ProjObject operation(const PJ* from, const PJ* to,
                                     bool allows_ballpark = true) const;
  /// The EPSG code that an object claims, or 0.
  [[nodiscard]] int code_in(const PJ* object) const;
  /// Of a vertical system.
  [[nodiscard]] bool points_down(const PJ* crs) const;

  /// With its east above its west. The whole world if none is stated.
  [[nodiscard]] Bounds area_of_use(const PJ* crs) const;

  struct Ellipsoid {
    double semi_major = 0;
    double semi_minor = 0;
  };
  [[nodiscard]] Ellipsoid ellipsoid_of(const PJ* crs) const;

 private:
  std::unique_ptr<PJ_CONTEXT, decltype(&::proj_context_destroy)> context_;
};

/// Calls `ask(const Proj&)`, unless its answer for this key is remembered.
template <class Answer, class Ask>
Result<Answer> remembered(const std::string& key, const Ask& ask) {
  constexpr std::size_t kMostAnswers = 1024;
  static std::mutex mutex;
  static std::map<std::string, Result<Answer>> answers;
  const std::lock_guard lock(mutex);
  if (const auto found = answers.find(key); found != answers.end()) return found->second;
  if (answers.size() == kMostAnswers) answers.clear();
  return answers[key] = ask(*TRY(Proj::open()));
}

}  // namespace talus
