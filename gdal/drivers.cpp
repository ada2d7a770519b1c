// Registers the JTF and MTI1 drivers with GDAL.

#include <gdal_priv.h>

#include <string_view>

#include "reading.h"
#include "writing.h"

namespace talus::gdal {
namespace {

struct Format {
  const char* driver;
  const char* name;  ///< in Talus
  const char* title;
  const char* extensions;
  std::string_view signature;
  const char* creation_options;
};

constexpr Format kJtf{"JTF", "jtf", "JTF terrain", "jtf", "\x8AJTF", R"(<CreationOptionList>
  <Option name="DIALECT" type="string-select" default="1.0">
    <Value>1.0</Value><Value>1.1</Value>
  </Option>
  <Option name="FILL" type="float" description="The height that replaces nodata"/>
</CreationOptionList>)"};

constexpr Format kMti{"MTI1", "mti", "MTI1 mesh tile", "tile mti", "MTI1", R"(<CreationOptionList>
  <Option name="COMPRESS" type="string-select" default="DEFLATE">
    <Value>DEFLATE</Value><Value>NONE</Value>
  </Option>
  <Option name="LEVEL" type="int" min="0" max="12" default="1"/>
  <Option name="MESH_KIND" type="string-select"><Value>XYZ</Value><Value>JIS-X0410</Value></Option>
  <Option name="TILE_ID" type="string" description="By default, of the tile that the raster covers"/>
  <Option name="FILL" type="float" description="The height that replaces nodata"/>
</CreationOptionList>)"};

template <const Format& format>
int identify(GDALOpenInfo* file) {
  const std::string_view start(reinterpret_cast<const char*>(file->pabyHeader), file->nHeaderBytes);
  return start.starts_with(format.signature) ? TRUE : FALSE;
}

/// A template, because GDAL's callbacks carry no state.
template <const Format& format>
void register_driver() {
  if (GDALGetDriverByName(format.driver) != nullptr) return;
  auto driver = std::make_unique<GDALDriver>();
  driver->SetDescription(format.driver);
  driver->SetMetadataItem(GDAL_DCAP_RASTER, "YES");
  driver->SetMetadataItem(GDAL_DCAP_VIRTUALIO, "YES");
  driver->SetMetadataItem(GDAL_DMD_LONGNAME, format.title);
  driver->SetMetadataItem(GDAL_DMD_EXTENSIONS, format.extensions);
  driver->SetMetadataItem(GDAL_DMD_CREATIONOPTIONLIST, format.creation_options);
  driver->pfnIdentify = identify<format>;
  driver->pfnOpen = [](GDALOpenInfo* file) -> GDALDataset* {
    if (identify<format>(file) == FALSE) return nullptr;
    if (file->eAccess == GA_Update) {
      CPLError(CE_Failure, CPLE_NotSupported, "%s cannot be updated in place", format.driver);
      return nullptr;
    }
    return open_dataset(file->pszFilename).release();
  };
  driver->pfnCreateCopy = [](const char* path, GDALDataset* source, int /*strict*/, auto options,
                             GDALProgressFunc progress, void* progress_state) -> GDALDataset* {
    return write_dataset(path, format.name, *source, options, {progress, progress_state}).release();
  };
  GetGDALDriverManager()->RegisterDriver(driver.release());
}

}  // namespace
}  // namespace talus::gdal

extern "C" [[gnu::visibility("default")]] void GDALRegister_Talus() {
  if (!GDAL_CHECK_VERSION("Talus")) return;
  talus::gdal::register_driver<talus::gdal::kJtf>();
  talus::gdal::register_driver<talus::gdal::kMti>();
}
