#include "geo/proj.h"

namespace talus {
namespace {

Failure without_proj(std::string_view cause) {
  return fail(Code::io_error, "this coordinate system needs PROJ, but {}", cause);
}

Result<ProjFunctions> load_functions() {
  LateLibrary library(TALUS_PROJ_LIBRARY);
  ProjFunctions functions;
  TALUS_PROJ_FUNCTIONS(TALUS_FIND_FUNCTION)
  if (!library.is_complete()) return without_proj(TALUS_PROJ_LIBRARY " cannot be loaded");
  return functions;
}

}  // namespace

Proj::Proj(const ProjFunctions& functions)
    : ProjFunctions(functions), context_(proj_context_create(), proj_context_destroy) {
  if (!context_) throw std::bad_alloc();
  proj_log_func(context(), nullptr, [](void*, int, const char*) {});
  proj_context_set_enable_network(context(), 0);
}

Result<std::unique_ptr<Proj>> Proj::open() {
  static const Result<ProjFunctions> functions = load_functions();
  auto proj = std::make_unique<Proj>(TRY(functions));
  if (proj->proj_context_get_database_path(proj->context()) == nullptr) {
    return without_proj("its database proj.db was not found; check PROJ_DATA");
  }
  return proj;
}

}  // namespace talus
