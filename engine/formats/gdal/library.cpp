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

void find_hdf5(LateLibrary& library, Library& functions) {
  int (*ask)(void* is_thread_safe) = nullptr;
  unsigned is_thread_safe = 0;  // or a bool, in newer versions
  library.find("H5is_library_threadsafe", ask);
  if (ask != nullptr && ask(&is_thread_safe) >= 0 && is_thread_safe != 0)
    library.find("H5Eset_auto2", functions.H5Eset_auto2);
}

/// The error is the loader's reason.
Result<Library> load_from(const std::string& name) {
  LateLibrary library(name.c_str());
  Library functions;
#define TALUS_FIND_GDAL(result, name, parameters) TALUS_FIND_FUNCTION(name)
  TALUS_GDAL_FUNCTIONS(TALUS_FIND_GDAL)
#undef TALUS_FIND_GDAL
  if (!library.reason().empty()) return fail(Code::io_error, "{}", printable(library.reason()));
  find_hdf5(library, functions);
  // A program that uses GDAL itself keeps its settings.
  if (functions.GDALGetDriverCount() == 0) {
    const Confinement quiet(functions);
    functions.GDALSetCacheMax64(64 * kMiB);
    functions.GDALAllRegister();
  }
  return functions;
}

Result<Library> find_library() {
  constexpr int kOldestVersion = 30;
  constexpr int kNewestVersion = 60;
  if (const std::string named(environment("TALUS_GDAL")); !named.empty()) {
    const Result<Library> found = load_from(named);
    return found ? found
                 : fail(Code::io_error, "TALUS_GDAL names a library that cannot be loaded: {}",
                        found.error().message);
  }
  std::string broken;
  for (int version = kNewestVersion; version >= kOldestVersion; --version) {
    const std::string name = fmt::format("libgdal.so.{}", version);
    Result<Library> found = load_from(name);
    if (found) return found;
    // The reason begins with the file that is at fault, which for one that is there is a path.
    if (broken.empty() && !found.error().message.starts_with(name + ':'))
      broken = found.error().message;
  }
  return broken.empty() ? fail(Code::io_error, "install that, as with apt install gdal-bin")
                        : fail(Code::io_error, "that cannot be loaded: {}", broken);
}

/// A CPLHTTPResult whose first field, the status, says that the request has failed.
void* refuse_request() {
  constexpr std::size_t kAmpleInts = 64;
  auto* result = static_cast<int*>(load_library()->VSICalloc(kAmpleInts, sizeof(int)));
  if (result != nullptr) *result = 1;
  return result;
}

}  // namespace

const Result<Library>& load_library() {
  static const Result<Library> loaded = find_library();
  return loaded;
}

Confinement::Confinement(const Library& library) : library_(library) {
  this_threads = this;
  // netCDF tells HDF5 to keep its failed guesses to itself, but only on the first thread.
  if (library.H5Eset_auto2 != nullptr) library.H5Eset_auto2(0, nullptr, nullptr);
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
