// PROJ, loaded when it is first wanted: it brings some two dozen libraries, which would double the
// time that every run takes to start.
#pragma once

#include <proj.h>

#include <memory>
#include <string>

#include "core/late_library.h"
#include "core/result.h"

#define TALUS_PROJ_FUNCTIONS(X)       \
  X(proj_as_wkt)                      \
  X(proj_context_create)              \
  X(proj_context_destroy)             \
  X(proj_context_get_database_path)   \
  X(proj_context_set_enable_network)  \
  X(proj_create)                      \
  X(proj_create_crs_to_crs)           \
  X(proj_crs_get_coordinate_system)   \
  X(proj_crs_get_sub_crs)             \
  X(proj_cs_get_axis_info)            \
  X(proj_destroy)                     \
  X(proj_ellipsoid_get_parameters)    \
  X(proj_get_ellipsoid)               \
  X(proj_get_id_auth_name)            \
  X(proj_get_id_code)                 \
  X(proj_get_source_crs)              \
  X(proj_get_type)                    \
  X(proj_identify)                    \
  X(proj_int_list_destroy)            \
  X(proj_is_equivalent_to)            \
  X(proj_list_destroy)                \
  X(proj_list_get)                    \
  X(proj_list_get_count)              \
  X(proj_log_func)                    \
  X(proj_normalize_for_visualization) \
  X(proj_trans_generic)

namespace talus {

struct ProjFunctions {
  TALUS_PROJ_FUNCTIONS(TALUS_DECLARE_FUNCTION)
};

using ProjObject = std::unique_ptr<PJ, decltype(&proj_destroy)>;

/// A context, which is silent and has its network off. One thread may use it at a time, and it
/// must outlive the objects that it makes.
class Proj : public ProjFunctions {
 public:
  static Result<std::unique_ptr<Proj>> open();

  explicit Proj(const ProjFunctions& functions);

  [[nodiscard]] PJ_CONTEXT* context() const { return context_.get(); }
  [[nodiscard]] ProjObject own(PJ* object) const { return {object, proj_destroy}; }

  /// Null if PROJ does not know the definition.
  [[nodiscard]] ProjObject create(const std::string& definition) const {
    return own(proj_create(context(), definition.c_str()));
  }

 private:
  std::unique_ptr<PJ_CONTEXT, decltype(&::proj_context_destroy)> context_;
};

}  // namespace talus
