// GDAL's C interface, loaded by the first file that needs it. It is declared here, so that Talus
// builds without GDAL and runs with any version from 3.4 on.
#pragma once

#include <cstdint>
#include <string>

#include "core/handle.h"
#include "core/result.h"

namespace talus::gdal {

using Handle = void*;

// GDAL's numbers for these.
inline constexpr int kFloat64 = 7;
inline constexpr unsigned kOpenArrays = 0x10;

// clang-format off
#define TALUS_GDAL_FUNCTIONS(X) \
  X(int, CPLHTTPPopFetchCallback, ()) \
  X(int, CPLHTTPPushFetchCallback, (void* (*)(), void*)) \
  X(void, CPLPopErrorHandler, ()) \
  X(void, CPLPushErrorHandler, (void (*)(int, int, const char*))) \
  X(void, CPLSetThreadLocalConfigOption, (const char*, const char*)) \
  X(void, GDALAllRegister, ()) \
  X(const char*, GDALAttributeReadAsString, (Handle)) \
  X(void, GDALAttributeRelease, (Handle)) \
  X(void, GDALClose, (Handle)) \
  X(Handle, GDALDatasetGetRootGroup, (Handle)) \
  X(int, GDALDatasetRasterIOEx, (Handle, int, int, int, int, int, void*, int, int, int, int, int*, \
                                 std::int64_t, std::int64_t, std::int64_t, void*)) \
  X(Handle, GDALDimensionGetIndexingVariable, (Handle)) \
  X(const char*, GDALDimensionGetName, (Handle)) \
  X(std::uint64_t, GDALDimensionGetSize, (Handle)) \
  X(Handle, GDALExtendedDataTypeCreate, (int)) \
  X(void, GDALExtendedDataTypeRelease, (Handle)) \
  X(void, GDALGetBlockSize, (Handle, int*, int*)) \
  X(Handle, GDALGetDefaultRAT, (Handle)) \
  X(const char*, GDALGetDescription, (Handle)) \
  X(Handle, GDALGetDriverByName, (const char*)) \
  X(int, GDALGetDriverCount, ()) \
  X(int, GDALGetGeoTransform, (Handle, double*)) \
  X(int, GDALGetMaskFlags, (Handle)) \
  X(char**, GDALGetMetadata, (Handle, const char*)) \
  X(const char*, GDALGetMetadataItem, (Handle, const char*, const char*)) \
  X(const char*, GDALGetProjectionRef, (Handle)) \
  X(Handle, GDALGetRasterBand, (Handle, int)) \
  X(char**, GDALGetRasterCategoryNames, (Handle)) \
  X(int, GDALGetRasterColorInterpretation, (Handle)) \
  X(int, GDALGetRasterCount, (Handle)) \
  X(int, GDALGetRasterDataType, (Handle)) \
  X(double, GDALGetRasterNoDataValue, (Handle, int*)) \
  X(double, GDALGetRasterOffset, (Handle, int*)) \
  X(double, GDALGetRasterScale, (Handle, int*)) \
  X(const char*, GDALGetRasterUnitType, (Handle)) \
  X(int, GDALGetRasterXSize, (Handle)) \
  X(int, GDALGetRasterYSize, (Handle)) \
  X(void, GDALGroupRelease, (Handle)) \
  X(Handle, GDALGroupResolveMDArray, (Handle, const char*, const char*, const char* const*)) \
  X(Handle, GDALMDArrayGetAttribute, (Handle, const char*)) \
  X(std::size_t, GDALMDArrayGetDimensionCount, (Handle)) \
  X(Handle*, GDALMDArrayGetDimensions, (Handle, std::size_t*)) \
  X(double, GDALMDArrayGetOffset, (Handle, int*)) \
  X(double, GDALMDArrayGetScale, (Handle, int*)) \
  X(const char*, GDALMDArrayGetUnit, (Handle)) \
  X(int, GDALMDArrayRead, (Handle, const std::uint64_t*, const std::size_t*, const std::int64_t*, \
                           const std::ptrdiff_t*, Handle, void*, const void*, std::size_t)) \
  X(void, GDALMDArrayRelease, (Handle)) \
  X(Handle, GDALOpenEx, (const char*, unsigned, const char* const*, const char* const*, \
                         const char* const*)) \
  X(int, GDALRATGetColumnCount, (Handle)) \
  X(const char*, GDALRATGetNameOfCol, (Handle, int)) \
  X(int, GDALRATGetRowCount, (Handle)) \
  X(const char*, GDALRATGetValueAsString, (Handle, int, int)) \
  X(void, GDALReleaseDimensions, (Handle*, std::size_t)) \
  X(void, GDALSetCacheMax64, (std::int64_t)) \
  X(void*, VSICalloc, (std::size_t, std::size_t)) \
  X(int, VSIFCloseL, (Handle)) \
  X(Handle, VSIFileFromMemBuffer, (const char*, const void*, std::uint64_t, int)) \
  X(int, VSIUnlink, (const char*))
// clang-format on

struct Library {
// NOLINTNEXTLINE(bugprone-macro-parentheses): it declares a member
#define TALUS_DECLARE_GDAL(result, name, parameters) result(*name) parameters = nullptr;
  TALUS_GDAL_FUNCTIONS(TALUS_DECLARE_GDAL)
#undef TALUS_DECLARE_GDAL
  /// Null unless GDAL has brought an HDF5 whose threads each have their own settings.
  int (*H5Eset_auto2)(std::int64_t stack, void* printer, void* data) = nullptr;
};

/// The error says what to do. TALUS_GDAL may name GDAL's shared library.
const Result<Library>& load_library();

/// While it lasts, GDAL prints nothing on this thread and reaches no server, whatever a file names.
/// A thread has one at a time.
class Confinement : Pinned {
 public:
  explicit Confinement(const Library& library);
  ~Confinement();

  /// The first error that GDAL has raised meanwhile. Not every call that raises one fails.
  [[nodiscard]] const std::string& error() const { return error_; }

 private:
  static void on_message(int level, int number, const char* text);

  const Library& library_;
  mutable std::string error_;
};

}  // namespace talus::gdal
