// A file that GDAL has open. One that is not on disk is lent to GDAL from memory, with its
// companions.
#pragma once

#include "formats/foreign.h"
#include "formats/format.h"
#include "formats/gdal/library.h"

namespace talus::gdal {

class OpenFile : Pinned {
 public:
  explicit OpenFile(const Library& library) : library(library) {}
  ~OpenFile();

  Status open(const Input& input, const ForeignFormat& kind);
  /// GDAL turns a netCDF file over unless it sees that north comes first.
  Status reopen_netcdf_as_stored();

  /// Such as "KEY=value", of the dataset or of a band.
  [[nodiscard]] std::vector<std::string_view> lines(Handle holder, const char* domain) const;
  [[nodiscard]] std::string_view item(Handle holder, std::string_view name) const;

  const Library& library;
  Handle handle = nullptr;
  std::string path;  ///< as GDAL knows it

 private:
  Status lend(const Input& input);
  void lend_as(const std::string& name, Bytes bytes);
  void open_raster(std::string name);
  Status choose_variable(const Input& input, const ForeignFormat& kind);

  const char* driver_ = nullptr;
  std::string opened_;  // the path, or the name of one raster in it
  std::vector<std::string> lent_;
  std::vector<Buffer> companions_;
};

}  // namespace talus::gdal
