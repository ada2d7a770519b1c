#include "formats/gdal/open_file.h"

#include <fmt/ranges.h>

#include "core/path.h"
#include "core/text.h"
#include "formats/georeferencing/sidecar_files.h"
#include "store/url.h"

namespace talus::gdal {
namespace {

constexpr unsigned kOpenRasterVerbosely = 0x42;
constexpr unsigned kOpenVectors = 0x04;

/// GDAL can open any sound file of these kinds, if not always as a raster.
bool names_a_grid_file(std::string_view name) {
  return std::ranges::any_of(std::array{".nc", ".nc4", ".gpkg", ".cub"},
                             std::bind_front(ends_with_any_case, name));
}

}  // namespace

OpenFile::~OpenFile() {
  const Confinement confined(library);
  if (handle != nullptr) library.GDALClose(handle);
  for (const std::string& name : lent_) library.VSIUnlink(name.c_str());
}

std::vector<std::string_view> OpenFile::lines(Handle holder, const char* domain) const {
  std::vector<std::string_view> all;
  for (char** line = library.GDALGetMetadata(holder, domain); line != nullptr && *line != nullptr;
       line = std::next(line))
    all.emplace_back(*line);
  return all;
}

std::string_view OpenFile::item(Handle holder, std::string_view name) const {
  for (const std::string_view line : lines(holder, nullptr)) {
    if (line.starts_with(name) && line.substr(name.size()).starts_with('='))
      return line.substr(name.size() + 1);
  }
  return {};
}

void OpenFile::lend_as(const std::string& name, Bytes bytes) {
  lent_.push_back(fmt::format("/vsimem/talus-{}/{}", static_cast<const void*>(this), name));
  library.VSIFCloseL(
      library.VSIFileFromMemBuffer(lent_.back().c_str(), bytes.data(), bytes.size(), 0));
}

Status OpenFile::lend(const Input& input) {
  const std::string name(without_suffix(input.name, ".gz"));
  lend_as(name, input.source.head());
  path = lent_.back();
  const std::string stem(before_last_dot(name));
  for (const std::string_view extension :
       words_of(".aux.xml .ige .rde .rrd .sgrd .prj .img .lbl .dat")) {
    const std::string& start = extension == ".aux.xml" ? name : stem;
    const bool is_of_label = ends_with_any_case(name, ".lbl") || ends_with_any_case(name, ".xml");
    if (ends_with_any_case(name, extension) ||
        (!is_of_label && (extension == ".img" || extension == ".dat")))
      continue;
    const auto companion = TRY(open_sidecar(input, start, extension));
    if (!companion) continue;
    TRY(input.memory.reserve(companion->bytes->size(), "holding the file's companions"));
    const MutableBytes bytes = companions_.emplace_back(companion->bytes->size()).bytes();
    TRY(companion->bytes->read(0, bytes));
    lend_as(start + std::string(extension), bytes);
  }
  return {};
}

void OpenFile::open_raster(std::string name) {
  if (handle != nullptr) library.GDALClose(handle);
  opened_ = std::move(name);
  const std::array<const char*, 2> drivers{driver_, nullptr};
  handle =
      library.GDALOpenEx(opened_.c_str(), kOpenRasterVerbosely, drivers.data(), nullptr, nullptr);
}

Status OpenFile::choose_variable(const Input& input, const ForeignFormat& kind) {
  const std::string& wanted = input.options.input_variable;
  const bool has_raster = library.GDALGetRasterCount(handle) > 0;
  std::vector<std::string> names;
  if (has_raster) {
    const std::string_view own = item(library.GDALGetRasterBand(handle, 1), "NETCDF_VARNAME");
    if (wanted.empty() || own.empty()) return {};
    input.findings.heed(Flag::input_variable);
    if (own == wanted) return {};
    names.push_back(printable(own));
  }
  for (const std::string_view line : lines(handle, "SUBDATASETS")) {
    const std::size_t equals = line.find('=');
    if (!line.substr(0, equals).ends_with("_NAME")) continue;
    const std::string_view variable = line.substr(line.rfind(':') + 1);
    names.push_back(printable(variable));
    if (wanted.empty() || (variable != wanted && !variable.ends_with('/' + wanted))) continue;
    input.findings.heed(Flag::input_variable);
    open_raster(std::string(line.substr(equals + 1)));
    return {};
  }
  if (names.empty()) return {};
  if (!wanted.empty())
    return fail(Code::missing_required_field, "it has no raster {}, only {}", printable(wanted),
                fmt::join(names, ", "));
  return inapplicable(Code::not_representable,
                      "{} with several rasters; choose one of {} with --input-variable", kind.what,
                      fmt::join(names, ", "));
}

Status OpenFile::open(const Input& input, const ForeignFormat& kind) {
  if (library.GDALGetDriverByName(driver_ = kind.driver) == nullptr)
    return inapplicable(Code::unknown_format,
                        "{}, for which this GDAL lacks its {} driver; install that", kind.what,
                        kind.driver);
  // "/." keeps GDAL from taking a path for one of its virtual file systems.
  path = "/." + resolved(std::string(input.path));
  if (!input.is_on_disk && input.source.head().size() != input.source.size())
    return inapplicable(Code::unknown_format, "{}, which Talus reads only from disk; download it",
                        kind.what);
  if (!input.is_on_disk) TRY(lend(input));

  const Confinement confined(library);
  open_raster(path);
  if (handle != nullptr) TRY(choose_variable(input, kind));
  if (handle != nullptr && library.GDALGetRasterCount(handle) > 0) return {};
  const Failure failure =
      fail(Code::invalid_field_value, "GDAL's {} driver finds no raster in it: {}", kind.driver,
           confined.error());
  const std::array<const char*, 2> drivers{driver_, nullptr};
  const auto opens_as = [&](unsigned content) {
    if (handle == nullptr)
      handle = library.GDALOpenEx(path.c_str(), content, drivers.data(), nullptr, nullptr);
    return handle != nullptr;
  };
  const bool is_damaged =
      kind.is_always_raster ||
      (names_a_grid_file(input.name) && !opens_as(kOpenVectors) && !opens_as(kOpenArrays));
  return is_damaged ? failure : with_reaction(Reaction::skip, failure);
}

Status OpenFile::reopen_netcdf_as_stored() {
  library.CPLSetThreadLocalConfigOption("GDAL_NETCDF_BOTTOMUP", "NO");
  open_raster(opened_);
  library.CPLSetThreadLocalConfigOption("GDAL_NETCDF_BOTTOMUP", nullptr);
  return handle != nullptr && library.GDALGetRasterCount(handle) > 0
             ? Status()
             : fail(Code::io_error, "GDAL cannot open it a second time");
}

}  // namespace talus::gdal
