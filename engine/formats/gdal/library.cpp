#include "formats/gdal/library.h"

#include <array>

#include "core/bytes.h"
#include "core/late_library.h"
#include "core/text.h"
#include "store/machine.h"

namespace talus::gdal {
namespace {

/// With one big read, GDAL's raw formats would take what is cut off a file for zeros.
constexpr std::array<std::array<const char*, 2>, 2> kSettings{
    {{"CPL_VSIL_CURL_ALLOWED_FILENAME", "none"}, {"GDAL_ONE_BIG_READ", "NO"}}};

thread_local const Confinement* this_threads = nullptr;

std::optional<Library> load_from(const std::string& name) {
  LateLibrary library(name.c_str());
  Library functions;
#define TALUS_FIND_GDAL(result, name, parameters) TALUS_FIND_FUNCTION(name)
  TALUS_GDAL_FUNCTIONS(TALUS_FIND_GDAL)
#undef TALUS_FIND_GDAL
  if (!library.is_complete()) return std::nullopt;
  // A program that uses GDAL itself keeps its settings.
  if (functions.GDALGetDriverCount() == 0) {
    const Confinement quiet(functions);
    functions.GDALSetCacheMax64(64 * kMiB);
    functions.GDALAllRegister();
  }
  return functions;
}

std::optional<Library> find_library() {
  constexpr int kOldestVersion = 30;
  constexpr int kNewestVersion = 60;
  if (const std::string named(environment("TALUS_GDAL")); !named.empty()) return load_from(named);
  for (int version = kNewestVersion; version >= kOldestVersion; --version) {
    if (auto found = load_from(fmt::format("libgdal.so.{}", version))) return found;
  }
  return std::nullopt;
}

/// A CPLHTTPResult whose first field, the status, says that the request has failed.
void* refuse_request() {
  constexpr std::size_t kAmpleInts = 64;
  auto* result = static_cast<int*>(load_library()->VSICalloc(kAmpleInts, sizeof(int)));
  if (result != nullptr) *result = 1;
  return result;
}

}  // namespace

const Library* load_library() {
  static const std::optional<Library> loaded = find_library();
  return loaded ? &*loaded : nullptr;
}

Confinement::Confinement(const Library& library) : library_(library) {
  this_threads = this;
  library.CPLPushErrorHandler(on_message);
  library.CPLHTTPPushFetchCallback(refuse_request, nullptr);
  for (const auto& [name, value] : kSettings) library.CPLSetThreadLocalConfigOption(name, value);
}

Confinement::~Confinement() {
  for (const auto& [name, value] : kSettings) library_.CPLSetThreadLocalConfigOption(name, nullptr);
  library_.CPLHTTPPopFetchCallback();
  library_.CPLPopErrorHandler();
  this_threads = nullptr;
}

void Confinement::on_message(int level, int /*number*/, const char* text) {
  constexpr int kFailure = 3;
  if (level >= kFailure && this_threads != nullptr && this_threads->error_.empty())
    this_threads->error_ = printable(trim(text));
}

}  // namespace talus::gdal
