#include "writing.h"

#include <charconv>
#include <cstring>

#include "reading.h"

namespace talus::gdal {
namespace {

/// Creation options. GDAL merely warns of a value that it does not know; here it is an error.
class Options {
 public:
  explicit Options(CSLConstList list) : list_(list) {}

  template <class T>
  std::optional<T> number(const char* name) {
    const char* text = CSLFetchNameValue(list_, name);
    if (text == nullptr) return std::nullopt;
    T value{};
    const auto [end, error] = std::from_chars(text, text + std::strlen(text), value);
    if (error != std::errc() || *end != '\0') refuse(name, text);
    return value;
  }

  template <class T>
  std::optional<T> choice(const char* name, std::initializer_list<std::pair<const char*, T>> all) {
    const char* text = CSLFetchNameValue(list_, name);
    if (text == nullptr) return std::nullopt;
    for (const auto& [word, meaning] : all) {
      if (EQUAL(word, text)) return meaning;
    }
    refuse(name, text);
    return std::nullopt;
  }

  [[nodiscard]] bool are_valid() const { return valid_; }

 private:
  void refuse(const char* name, const char* text) {
    CPLError(CE_Failure, CPLE_IllegalArg, "%s cannot be \"%s\"", name, text);
    valid_ = false;
  }

  CSLConstList list_;
  bool valid_ = true;
};

std::optional<WriteOptions> write_options(const char* format, CSLConstList list) {
  Options options(list);
  WriteOptions write{
      .format = format,
      .dialect = CSLFetchNameValueDef(list, "DIALECT", ""),
      .compression = options.choice<Compression>(
          "COMPRESS", {{"NONE", Compression::none}, {"DEFLATE", Compression::deflate}}),
      .level = options.number<int>("LEVEL"),
      .fill = options.number<double>("FILL"),
      .tile_id = options.number<std::uint64_t>("TILE_ID"),
      .mesh_kind = options.choice<MeshKind>(
          "MESH_KIND", {{"XYZ", MeshKind::xyz}, {"JIS-X0410", MeshKind::jis_x0410}})};
  return options.are_valid() ? std::optional(std::move(write)) : std::nullopt;
}

/// By way of a GeoTIFF in memory, so that units, masks, scales and the order of rows mean just what
/// they do to `talus convert`.
std::optional<Grid> grid_of(GDALDataset& source, Progress progress) {
  GDALDriver* tiff = GetGDALDriverManager()->GetDriverByName("GTiff");
  if (tiff == nullptr) {
    CPLError(CE_Failure, CPLE_NotSupported, "writing needs GDAL's GTiff driver");
    return std::nullopt;
  }
  const CPLConfigOptionSetter masks_inside("GDAL_TIFF_INTERNAL_MASK", "YES", false);
  const std::string folder = CPLSPrintf("/vsimem/talus-%p", static_cast<void*>(&progress));
  const std::unique_ptr<const char, decltype(&VSIRmdirRecursive)> scratch(folder.c_str(),
                                                                          VSIRmdirRecursive);
  VSIMkdir(folder.c_str(), 0700);
  const std::string path = folder + "/source.tif";
  const bool copied =
      GDALDatasetUniquePtr(tiff->CreateCopy(path.c_str(), &source, FALSE, nullptr, progress.report,
                                            progress.state)) != nullptr;
  return copied ? read_grid(path.c_str()) : std::nullopt;
}

bool write_whole(const char* path, std::span<const std::byte> bytes) {
  VSILFILE* file = VSIFOpenL(path, "wb");
  if (file != nullptr) {
    const bool written = VSIFWriteL(bytes.data(), 1, bytes.size(), file) == bytes.size();
    if (VSIFCloseL(file) == 0 && written) return true;
    VSIUnlink(path);
  }
  CPLError(CE_Failure, CPLE_FileIO, "%s cannot be written", path);
  return false;
}

/// A place that the file cannot hold goes into its .aux.xml, which Talus reads too.
void keep_place(GDALPamDataset& dataset, Place place) {
  if (std::array<double, 6> own{}; GDALGetGeoTransform(&dataset, own.data()) == CE_None) return;
  GDALSetGeoTransform(&dataset, place.geotransform.data());
  if (const auto system = system_of(place); !system.IsEmpty()) dataset.SetSpatialRef(&system);
}

}  // namespace

std::unique_ptr<GDALPamDataset> write_dataset(const char* path, const char* format,
                                              GDALDataset& source, CSLConstList options,
                                              Progress progress) {
  const std::optional<WriteOptions> write = write_options(format, options);
  const std::optional<Grid> grid = write ? grid_of(source, progress) : std::nullopt;
  if (!grid) return nullptr;
  const Encoded file = encode(*grid, *write);
  if (!announce(path, file.report) || !write_whole(path, file.bytes)) return nullptr;
  auto dataset = open_dataset(path);
  if (dataset && grid->place) keep_place(*dataset, *grid->place);
  return dataset;
}

}  // namespace talus::gdal
