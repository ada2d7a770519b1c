#include "reading.h"

#include <talus/kernels.h>

#include <algorithm>
#include <utility>

namespace talus::gdal {
namespace {

GDALDataType type_of(DType dtype) {
  switch (dtype) {
    case DType::uint8: return GDT_Byte;
    case DType::uint16: return GDT_UInt16;
    case DType::int16: return GDT_Int16;
    case DType::uint32: return GDT_UInt32;
    case DType::int32: return GDT_Int32;
    case DType::float32: return GDT_Float32;
    case DType::float64: return GDT_Float64;
    default: return GDT_Unknown;
  }
}

/// Many programs ignore a band's scale, and GDAL 3.6 has no signed bytes.
void make_plain(Grid& grid) {
  const Coding& stored = grid.coding;
  if (!stored.is_scaled() && stored.dtype != DType::int8) return;
  const DType real = stored.dtype == DType::float64 ? DType::float64 : DType::float32;
  const Coding plain{.dtype = stored.is_scaled() ? real : DType::int16, .nodata = stored.nodata};
  std::vector<std::byte> samples(grid.samples.size() / size_of(stored.dtype) *
                                 size_of(plain.dtype));
  kernels::rescale(stored, grid.samples, plain, samples);
  grid.samples = std::move(samples);
  grid.coding = plain;
}

// In both classes, what a user has put in the .aux.xml sidecar wins over the file, as in all of
// GDAL.

class Band final : public GDALPamRasterBand {
 public:
  Band(const Grid& grid, int number) : grid_(grid) {
    nBand = number;
    eDataType = type_of(grid.coding.dtype);
    nBlockXSize = static_cast<int>(grid.width);
    nBlockYSize = 1;
  }

  CPLErr IReadBlock(int /*column*/, int row, void* out) override {
    const int sample = GDALGetDataTypeSizeBytes(eDataType);
    const std::size_t first = std::size_t{grid_.width} * grid_.bands * row + (nBand - 1);
    GDALCopyWords(&grid_.samples[first * sample], eDataType, sample * static_cast<int>(grid_.bands),
                  out, eDataType, sample, nBlockXSize);
    return CE_None;
  }

  double GetNoDataValue(int* found) override {
    int in_sidecar = FALSE;
    const double stated = GDALPamRasterBand::GetNoDataValue(&in_sidecar);
    if (found != nullptr) *found = in_sidecar != FALSE || grid_.coding.nodata ? TRUE : FALSE;
    return in_sidecar != FALSE ? stated : grid_.coding.nodata.value_or(stated);
  }

 private:
  const Grid& grid_;
};

class Dataset final : public GDALPamDataset {
 public:
  Dataset(const char* path, Grid grid) : grid_(std::move(grid)) {
    make_plain(grid_);
    nRasterXSize = static_cast<int>(grid_.width);
    nRasterYSize = static_cast<int>(grid_.height);
    for (int number = 1; number <= static_cast<int>(grid_.bands); ++number) {
      SetBand(number, std::make_unique<Band>(grid_, number).release());
    }
    if (grid_.place) system_ = system_of(*grid_.place);
    if (const auto& tile = grid_.tile) {
      SetMetadataItem("MESH_KIND", tile->kind == MeshKind::xyz ? "XYZ" : "JIS-X0410");
      SetMetadataItem("TILE_ID", std::to_string(tile->id).c_str());
    }
    SetDescription(path);
    TryLoadXML();
    oOvManager.Initialize(this, path);
  }

#if GDAL_VERSION_NUM >= GDAL_COMPUTE_VERSION(3, 12, 0)
  CPLErr GetGeoTransform(GDALGeoTransform& out) const override {
    return GDALPamDataset::GetGeoTransform(out) == CE_None ? CE_None : own_geotransform(out.data());
  }
#else
  CPLErr GetGeoTransform(double* out) override {
    return GDALPamDataset::GetGeoTransform(out) == CE_None ? CE_None : own_geotransform(out);
  }
#endif

  const OGRSpatialReference* GetSpatialRef() const override {
    const OGRSpatialReference* stated = GDALPamDataset::GetSpatialRef();
    return stated != nullptr || system_.IsEmpty() ? stated : &system_;
  }

 private:
  CPLErr own_geotransform(double* out) const {
    if (!grid_.place) return CE_Failure;
    std::ranges::copy(grid_.place->geotransform, out);
    return CE_None;
  }

  Grid grid_;
  OGRSpatialReference system_;
};

}  // namespace

bool announce(const char* path, const FileReport& report) {
  for (const Finding& finding : report.findings) {
    CPLError(finding.severity == Severity::error ? CE_Failure : CE_Warning, CPLE_AppDefined,
             "%s: %s: %s", path, std::string(name_of(finding.code)).c_str(),
             finding.message.c_str());
  }
  return report.verdict == Verdict::ok || report.verdict == Verdict::warning;
}

std::optional<Grid> read_grid(const char* path) {
  GByte* bytes = nullptr;
  vsi_l_offset size = 0;
  if (VSIIngestFile(nullptr, path, &bytes, &size, -1) == FALSE) return std::nullopt;
  const std::unique_ptr<GByte, decltype(&VSIFree)> owner(bytes, VSIFree);
  Decoded decoded = decode_bytes(std::as_bytes(std::span(bytes, size)), path);
  return announce(path, decoded.report) ? std::move(decoded.grid) : std::nullopt;
}

OGRSpatialReference system_of(const Place& place) {
  OGRSpatialReference system;
  system.SetAxisMappingStrategy(OAMS_TRADITIONAL_GIS_ORDER);
  if (place.epsg != 0) {
    system.importFromEPSG(place.epsg);
  } else if (!place.wkt.empty()) {
    system.importFromWkt(place.wkt.c_str());
  }
  system.StripVertical();
  return system;
}

std::unique_ptr<GDALPamDataset> open_dataset(const char* path) {
  std::optional<Grid> grid = read_grid(path);
  if (!grid) return nullptr;
  if (!std::in_range<int>(std::max(grid->width, grid->height))) {
    CPLError(CE_Failure, CPLE_NotSupported, "%s has a side that is too long for GDAL", path);
    return nullptr;
  }
  return std::make_unique<Dataset>(path, std::move(*grid));
}

}  // namespace talus::gdal
