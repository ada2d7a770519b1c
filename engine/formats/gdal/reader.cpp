#include <atomic>
#include <mutex>

#include "core/hash.h"
#include "core/text.h"
#include "formats/foreign.h"
#include "formats/gdal/library.h"
#include "formats/gdal/netcdf_length.h"
#include "formats/georeferencing/raster_document.h"
#include "formats/registry.h"
#include "raster/block_cache.h"
#include "raster/row_blocks.h"
#include "store/database.h"
#include "store/url.h"

namespace talus::gdal {
namespace {

// GDAL's numbers for these.
constexpr int kFloat64 = 7;
constexpr unsigned kOpenRasterVerbosely = 0x42;
constexpr unsigned kOpenVectors = 0x04;
constexpr unsigned kOpenArrays = 0x10;
constexpr int kMaskOfDataset = 2;
constexpr int kMaskOfAlpha = 6;
constexpr int kPaletteColours = 2;
constexpr int kRedColours = 3;

/// What a type of GDAL's is read as. Nothing for complex numbers.
std::optional<std::pair<int, DType>> type_to_read(int type) {
  constexpr int kInt8 = 14;
  constexpr std::array kFirst{DType::uint8, DType::uint16,  DType::int16,  DType::uint32,
                              DType::int32, DType::float32, DType::float64};
  if (type >= 1 && type <= kFloat64) return std::pair(type, kFirst.at(type - 1));
  if (type == kInt8) return std::pair(type, DType::int8);
  return type == 12 || type == 13 || type == 15 ? std::optional(std::pair(kFloat64, DType::float64))
                                                : std::nullopt;
}

/// GDAL can open any sound file of these kinds, if not always as a raster.
bool names_a_grid_file(std::string_view name) {
  return std::ranges::any_of(std::array{".nc", ".nc4", ".gpkg", ".cub"},
                             std::bind_front(ends_with_any_case, name));
}

/// An open file. One that is not on disk is lent to GDAL from memory.
class OpenFile : Pinned {
 public:
  explicit OpenFile(const Library& library) : library(library) {}
  ~OpenFile() {
    const Confinement confined(library);
    if (handle != nullptr) library.GDALClose(handle);
    if (!lent_.empty()) library.VSIUnlink(lent_.c_str());
  }

  Status open(const Input& input, const ForeignFormat& kind) {
    if (library.GDALGetDriverByName(kind.driver) == nullptr)
      return inapplicable(Code::unknown_format,
                          "{}, for which this GDAL lacks its {} driver; install that", kind.what,
                          kind.driver);
    const Confinement confined(library);

    // "/." keeps GDAL from taking a path for one of its virtual file systems.
    std::string path = "/." + resolved(std::string(input.path));
    if (!input.is_on_disk) {
      if (input.source.head().size() != input.source.size())
        return inapplicable(Code::unknown_format,
                            "{}, which Talus reads only from disk; download it", kind.what);
      path = lent_ = fmt::format("/vsimem/talus-{}-{}", static_cast<const void*>(this), input.name);
      library.VSIFCloseL(library.VSIFileFromMemBuffer(path.c_str(), input.source.head().data(),
                                                      input.source.size(), 0));
    }
    const std::array<const char*, 2> drivers{kind.driver, nullptr};
    handle =
        library.GDALOpenEx(path.c_str(), kOpenRasterVerbosely, drivers.data(), nullptr, nullptr);
    if (handle != nullptr && library.GDALGetRasterCount(handle) > 0) return {};
    if (const char* first = handle != nullptr ? library.GDALGetMetadataItem(
                                                    handle, "SUBDATASET_1_NAME", "SUBDATASETS")
                                              : nullptr) {
      return inapplicable(Code::not_representable,
                          "{} with several rasters; take one out, as with gdal_translate {} a.tif",
                          kind.what, as_shell_word(printable(first)));
    }
    const Failure failure =
        fail(Code::invalid_field_value, "GDAL's {} driver finds no raster in it: {}", kind.driver,
             confined.error());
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

  const Library& library;
  Handle handle = nullptr;

 private:
  std::string lent_;
};

class GdalRaster final : public Raster {
 public:
  GdalRaster(RasterInfo info, const OpenFile& file, int type, const Context& context)
      : Raster(std::move(info)), file_(file), type_(type), context_(context) {
    int width = 0;
    int height = 0;
    file.library.GDALGetBlockSize(file.library.GDALGetRasterBand(file.handle, 1), &width, &height);
    blocks_.size = {static_cast<std::uint32_t>(std::max(width, 1)),
                    static_cast<std::uint32_t>(std::max(height, 1))};
  }

  [[nodiscard]] std::optional<BlockGrid> blocks() const override { return blocks_; }
  /// GDAL has a block in its cache while it copies from that.
  [[nodiscard]] std::uint64_t memory_to_read(std::size_t /*threads*/) const override {
    return bytes_in(blocks_);
  }

  /// Block by block, since GDAL's cache may not hold a row of them.
  Status check_rest(Allowance& memory) {
    if (pixels_read_ >= std::uint64_t{info().width} * info().height) return {};
    const Rect whole = info().whole().rect();
    const BlockGrid grid = joined_blocks(blocks_, whole, info().pixel_bytes());
    TRY(memory.reserve(saturating_product(bytes_in(grid), 2), "reading through GDAL"));
    const BlocksUnder all(grid, whole);
    Buffer room;
    for (std::size_t number = 0; number < all.size(); ++number)
      TRY(read(Window::of(all[number].within(whole)), room));
    return {};
  }

  Result<Rows> read(const Window& window, Buffer& scratch) override {
    const auto as_int = [](std::uint32_t number) { return static_cast<int>(number); };
    const auto pixel = static_cast<std::int64_t>(info().pixel_bytes());
    const MutableBytes out = scratch.reset(pixel * window.width * window.rows.count);
    const std::lock_guard lock(mutex_);
    TRY(context_.check_in_time());
    const Confinement confined(file_.library);
    if (file_.library.GDALDatasetRasterIOEx(
            file_.handle, 0, as_int(window.left), as_int(window.rows.first), as_int(window.width),
            as_int(window.rows.count), out.data(), as_int(window.width), as_int(window.rows.count),
            type_, as_int(info().bands), nullptr, pixel, pixel * window.width, pixel / info().bands,
            nullptr) != 0 ||
        !confined.error().empty())
      return fail(Code::invalid_field_value, "GDAL cannot read row {}: {}", window.rows.first,
                  confined.error());
    pixels_read_ += std::uint64_t{window.width} * window.rows.count;
    return Rows(out, pixel * window.width);
  }

 private:
  [[nodiscard]] std::uint64_t bytes_in(const BlockGrid& grid) const {
    return saturating_product(std::min(grid.size.width, info().width),
                              std::min(grid.size.height, info().height), info().pixel_bytes());
  }

  const OpenFile& file_;
  int type_;
  const Context& context_;
  BlockGrid blocks_;
  std::mutex mutex_;
  std::atomic<std::uint64_t> pixels_read_ = 0;
};

class GdalDocument final : public RasterDocument {
 public:
  GdalDocument(const Input& input, const Library& library)
      : RasterDocument(input, kNoSidecars), library_(library), file_(library) {}

  Status open(const ForeignFormat& kind) {
    TRY(file_.open(input(), kind));
    driver_ = kind.driver;
    const Confinement confined(library_);
    const Handle first = band(0);
    RasterInfo info{.width = static_cast<std::uint32_t>(library_.GDALGetRasterXSize(file_.handle)),
                    .height = static_cast<std::uint32_t>(library_.GDALGetRasterYSize(file_.handle)),
                    .bands = static_cast<std::uint32_t>(library_.GDALGetRasterCount(file_.handle)),
                    .endian = std::endian::native,
                    .unit = Unit::named(library_.GDALGetRasterUnitType(first))};
    const int type = TRY(read_codings(info.bands));
    info.coding = codings_[0];
    const int colours = library_.GDALGetRasterColorInterpretation(first);
    info.is_picture = colours == kRedColours;
    const int mask = library_.GDALGetMaskFlags(first);
    if (mask == kMaskOfAlpha) info.mask = Mask::alpha;
    if (mask == kMaskOfDataset || colours == kPaletteColours)
      return inapplicable(Code::not_representable,
                          "{} with a mask or a palette; convert it with gdal_translate", kind.what);
    if (std::array<double, 6> numbers{};
        library_.GDALGetGeoTransform(file_.handle, numbers.data()) == 0 &&
        std::bit_cast<Affine>(numbers).is_valid())
      info.geotransform = std::bit_cast<Affine>(numbers);

    raster_ = std::make_unique<GdalRaster>(std::move(info), file_, type, input().context);
    return {};
  }

  Result<Fields> describe() override { return describe_with({{"driver", driver_}}); }

 private:
  [[nodiscard]] Handle band(std::uint32_t index) const {
    return library_.GDALGetRasterBand(file_.handle, static_cast<int>(index) + 1);
  }

  /// Returns the one type that all bands are read as.
  Result<int> read_codings(std::uint32_t bands) {
    int own = library_.GDALGetRasterDataType(band(0));
    for (std::uint32_t index = 1; index < bands; ++index)
      own = library_.GDALGetRasterDataType(band(index)) == own ? own : kFloat64;
    auto type = type_to_read(own);
    if (!type) return inapplicable(Code::not_representable, "its samples are complex numbers");
    const char* sign = library_.GDALGetMetadataItem(band(0), "PIXELTYPE", "IMAGE_STRUCTURE");
    if (type->second == DType::uint8 && sign != nullptr && equals_any_case(sign, "SIGNEDBYTE"))
      type->second = DType::int8;
    for (std::uint32_t index = 0; index < bands; ++index) {
      int has_nodata = 0;
      const double nodata = library_.GDALGetRasterNoDataValue(band(index), &has_nodata);
      codings_.push_back({type->second, library_.GDALGetRasterScale(band(index), nullptr),
                          library_.GDALGetRasterOffset(band(index), nullptr),
                          has_nodata != 0 ? std::optional(nodata) : std::nullopt});
    }
    return type->first;
  }

  /// Of the dataset, or of a band from 1.
  void read_metadata(Handle holder, std::uint32_t number, RasterInfo& info) const {
    // netCDF's attributes that tell how the numbers are stored, which a conversion changes.
    constexpr auto kOfStorage = std::to_array<std::string_view>(
        {"_FillValue", "missing_value", "scale_factor", "add_offset", "valid_range", "valid_min",
         "valid_max", "actual_range", "_Unsigned", "units", "grid_mapping", "positive"});
    for (char** line = library_.GDALGetMetadata(holder, nullptr);
         line != nullptr && *line != nullptr; line = std::next(line)) {
      const std::string_view text = *line;
      const std::string_view name = text.substr(0, text.find('='));
      const std::string value(text.substr(std::min(name.size() + 1, text.size())));
      // A variable's own attributes are those of its band too, and the others tell of the axes.
      const bool is_of_variable =
          name.find('#') != std::string_view::npos && !name.starts_with("NC_GLOBAL#");
      if (name == "AREA_OR_POINT" || name == "NC_GLOBAL#GDAL_AREA_OR_POINT") {
        info.is_point = equals_any_case(value, "Point");
      } else if (!is_of_variable && std::ranges::count(kOfStorage, name) == 0) {
        set_item(info.metadata, {number, std::string(name), value});
      }
    }
    if (number == 0) return;
    set_item(info.metadata, MetadataItem::band_name(number, library_.GDALGetDescription(holder)));
    add_opaque(library_.GDALGetRasterCategoryNames(holder), number, "the class names", info);
    if (const auto hash = hash_of_table(library_.GDALGetDefaultRAT(holder)))
      set_item(info.metadata,
               MetadataItem::opaque(number, "the attribute table", std::to_string(*hash)));
  }

  static void add_opaque(char** lines, std::uint32_t number, std::string name, RasterInfo& info) {
    if (lines == nullptr) return;
    std::uint64_t hash = 0;
    for (; *lines != nullptr; lines = std::next(lines))
      hash = hash_on(hash, std::string_view(*lines));
    set_item(info.metadata, MetadataItem::opaque(number, std::move(name), std::to_string(hash)));
  }

  /// Nothing if it is only a histogram.
  [[nodiscard]] std::optional<std::uint64_t> hash_of_table(Handle table) const {
    std::optional<std::uint64_t> hash;
    for (int column = 0; table != nullptr && column < library_.GDALRATGetColumnCount(table);
         ++column) {
      const std::string_view name = library_.GDALRATGetNameOfCol(table, column);
      if (name == "Histogram" || name == "BinValues") continue;
      hash = hash_of_all(hash, name);
      for (int row = 0; row < library_.GDALRATGetRowCount(table); ++row) {
        const char* value = library_.GDALRATGetValueAsString(table, row, column);
        hash = hash_of_all(hash, std::string_view(value != nullptr ? value : ""));
      }
    }
    return hash;
  }

  Result<StoredRaster> stored() override {
    StoredRaster stored(*raster_);
    stored.bands = codings_;
    const Confinement confined(library_);
    if (const std::string_view wkt = library_.GDALGetProjectionRef(file_.handle); !wkt.empty())
      stored.set_crs(resolve_crs(wkt));
    read_metadata(file_.handle, 0, stored.info);
    for (std::uint32_t index = 0; index < stored.info.bands; ++index)
      read_metadata(band(index), index + 1, stored.info);
    add_opaque(library_.GDALGetMetadata(file_.handle, "xml:BAG"), 0, "the document xml:BAG",
               stored.info);
    // A BAG names a system of depths, and holds heights.
    if (Crs& crs = stored.info.crs; driver_ == "BAG")
      std::tie(crs.vertical_epsg, crs.is_depth) = std::pair(0, false);
    return stored;
  }

  Status check_samples() override { return raster_->check_rest(input().memory); }

  const Library& library_;
  OpenFile file_;
  std::string_view driver_;
  std::vector<Coding> codings_;
  std::unique_ptr<GdalRaster> raster_;
};

bool probe(const Input& input) {
  const ForeignFormat* kind = find_foreign(input.source, input.name);
  return kind != nullptr && kind->driver != nullptr && promised_format(input.name) == nullptr;
}

Opened open(const Input& input) {
  const ForeignFormat* kind = find_foreign(input.source, input.name);
  if (kind == nullptr || kind->driver == nullptr)
    return fail(Code::invalid_magic, "this is none of the formats that Talus reads through GDAL");
  const Result<Library>& library = load_library();
  if (!library)
    return inapplicable(Code::unknown_format, "{}, which Talus reads through GDAL; {}", kind->what,
                        library.error().message);
  if (kind->signature.starts_with("CDF")) TRY(check_netcdf_length(input.source));
  if (kind->signature.starts_with("SQLite")) TRY(length_of_database(input.source));
  auto document = std::make_unique<GdalDocument>(input, *library);
  TRY(document->open(*kind));
  return document;
}

}  // namespace

Format format() {
  return {.name = "gdal",
          .description = "netCDF, ERDAS, GeoPackage, BAG and more, if GDAL is installed",
          .probe = probe,
          .open = open,
          .import_only = true,
          .is_foreign = true,
          .expecting = Expecting::xml};
}

}  // namespace talus::gdal
