#include <cmath>
#include <deque>
#include <numeric>
#include <set>

#include "core/path.h"
#include "core/text.h"
#include "formats/describe.h"
#include "formats/georeferencing/raster_document.h"
#include "formats/signatures.h"
#include "formats/tiff/block_raster.h"
#include "formats/tiff/gdal_items.h"
#include "formats/tiff/geo_crs.h"
#include "formats/tiff/image.h"
#include "formats/tiff/metadata.h"
#include "formats/tiff/unfinished.h"
#include "formats/tiff/writer.h"
#include "raster/odd_samples.h"

namespace talus::tiff {
namespace {

/// Each side is the full one divided by the same factor, and rounded either way.
bool has_same_shape(const Layout& small, const Layout& full) {
  const auto least_factor = [](double whole, double part) { return whole / (part + 1); };
  const auto most_factor = [](double whole, double part) {
    return part > 1 ? whole / (part - 1) : HUGE_VAL;
  };
  return small.width <= full.width && small.height <= full.height &&
         std::max(least_factor(full.width, small.width), least_factor(full.height, small.height)) <=
             std::min(most_factor(full.width, small.width), most_factor(full.height, small.height));
}

/// A block may be left out because it is all nodata. Then those under its middle are, too.
bool lacks_only_what_is_void(const Image& overview, const Image& full) {
  if (overview.absent_blocks() == 0) return true;
  const Layout& small = overview.layout();
  const Layout& large = full.layout();
  const auto block_over = [](std::uint64_t block, std::uint64_t block_size, std::uint64_t size,
                             std::uint64_t small_size, std::uint64_t small_block_size) {
    const std::uint64_t middle =
        (block * block_size + std::min(size, (block + 1) * block_size)) / 2;
    return middle * small_size / size / small_block_size;
  };
  for (std::uint32_t plane = 0; plane < large.planes(); ++plane) {
    for (std::uint64_t row = 0; row < large.blocks_down(); ++row) {
      for (std::uint64_t column = 0; column < large.blocks_across(); ++column) {
        const std::size_t over = small.block_index(
            block_over(column, large.block_width, large.width, small.width, small.block_width),
            block_over(row, large.block_height, large.height, small.height, small.block_height),
            std::min(plane, small.planes() - 1));
        if (overview.lacks_block(over) && !full.lacks_block(large.block_index(column, row, plane)))
          return false;
      }
    }
  }
  return true;
}

/// False for a thumbnail, and for an overview whose making was cut short.
bool can_stand_in(const Image& overview, const Image& full) {
  const Layout& small = overview.layout();
  const Layout& large = full.layout();
  return small.bands == large.bands && small.bits == large.bits &&
         small.sample_format == large.sample_format && has_same_shape(small, large) &&
         lacks_only_what_is_void(overview, full);
}

/// With a vertical system, GDAL keeps the scale and the offset in the Z of the geo tags.
void apply_heights(const GeoTags& geo, Coding& band, Findings& findings) {
  const auto heights = geo.heights();
  if (!heights || (heights->scale == band.scale && heights->offset == band.offset)) return;
  if (geo.has_vertical_crs() && heights->is_scaled()) {
    band.scale = heights->scale;
    band.offset = heights->offset;
  } else if (geo.has_vertical_crs()) {  // as Talus 1.0 left a file that it had normalized
    findings.warn(fail(Code::inconsistent_field,
                       "the band's scale of {} and offset of {} are used, but the geo tags lack "
                       "them, so GDAL ignores them",
                       band.scale, band.offset));
  } else if (geo.keys.value(Key::vertical_crs) != 0 && heights->is_scaled() && !band.is_scaled()) {
    findings.warn(fail(
        Code::inconsistent_field,
        "the geo tags scale heights by {} from {}, which GeoTIFF 1.0 readers and Talus ignore; "
        "use --input-range if they count",
        heights->scale, heights->offset));
  }
}

/// Gives `stored` its codings, unit, alpha, geotransform and system, and leaves `metadata` in it
/// for a TIFF writer to find.
Status apply_metadata(Metadata metadata, const Input& input, StoredRaster& stored) {
  RasterInfo& info = stored.info;
  info.is_picture = metadata.photometric == PHOTOMETRIC_RGB;
  if (metadata.has_alpha() && info.bands > 1) info.mask = Mask::alpha;
  info.is_point = metadata.geo.keys.value(Key::raster_type) == kPixelIsPoint;
  info.metadata = metadata.items();
  stored.bands.assign(info.bands, info.coding);
  read_gdal_items(std::exchange(metadata.gdal_xml, {}), info, stored.bands, input.findings);
  if (!metadata.unread_nodata.empty() && !input.options.input_nodata) {
    input.findings.warn(
        fail(Code::inconsistent_field,
             R"(the nodata value "{}" is no number, and is ignored; use --input-nodata)",
             printable(metadata.unread_nodata.substr(0, 60))));
  }
  if (info.bands == 1) apply_heights(metadata.geo, stored.bands[0], input.findings);

  info.geotransform = metadata.geo.geotransform();
  stored.set_crs(horizontal_crs_in(metadata.geo.keys));
  if (input.options.input_crs.empty()) warn_of_unknown_keys(metadata.geo.keys, input.findings);
  Findings moot;
  const Crs vertical =
      TRY(vertical_crs_in(metadata.geo.keys, input.options.input_unit ? moot : input.findings));
  if (vertical.vertical_epsg != 0) info.crs.vertical_epsg = vertical.vertical_epsg;
  info.crs.is_depth |= vertical.is_depth;
  if (vertical.metres_per_height != 0) info.crs.metres_per_height = vertical.metres_per_height;
  // It must outlive a horizontal system that a sidecar or a flag replaces.
  if (info.unit.name.empty() && vertical.metres_per_height != 0)
    info.unit = Unit::of_length(vertical.metres_per_height);

  metadata.crs = info.crs;
  metadata.coding = stored.bands[0];
  info.native = std::move(metadata);
  return {};
}

using namespace std::string_view_literals;

constexpr std::array kSignatures{"II*\0"sv, "MM\0*"sv, "II+\0"sv, "MM\0+"sv};
constexpr std::size_t kMostImages = 65535;

enum class Role : std::uint8_t { full_size, overview, mask, mask_of_overview };

Role role_of(const File& file) {
  const auto type = file.field<std::uint32_t>(TIFFTAG_SUBFILETYPE);
  const bool is_reduced = (type & FILETYPE_REDUCEDIMAGE) != 0;
  if ((type & FILETYPE_MASK) != 0) return is_reduced ? Role::mask_of_overview : Role::mask;
  return is_reduced ? Role::overview : Role::full_size;
}

bool can_mask(const Layout& mask, const Layout& image) {
  return mask.width == image.width && mask.height == image.height && mask.bands == 1;
}

/// Visits every directory, in the chain and below it, with `file` set to each in turn.
Status for_each_directory(File& file, const std::function<Status()>& visit) {
  std::set<std::uint64_t> seen;
  std::deque<std::uint64_t> below;
  while (true) {
    const std::uint64_t offset = TIFFCurrentDirOffset(file.get());
    if (!seen.insert(offset).second) {
      return fail_at(offset, Code::invalid_field_value, "the directories form a loop");
    }
    if (seen.size() + below.size() > kMostImages) {
      return fail(Code::limit_exceeded, "the file has more than {} images", kMostImages);
    }
    TRY(visit());

    std::uint16_t count = 0;
    const std::uint64_t* offsets = nullptr;
    if (TIFFGetField(file.get(), TIFFTAG_SUBIFD, &count, &offsets) == 1) {
      std::copy_n(offsets, count, std::back_inserter(below));
    }
    std::erase_if(below, [&](std::uint64_t child) { return child == 0 || seen.contains(child); });
    const bool chained = TIFFLastDirectory(file.get()) == 0;
    if (!chained && below.empty()) return {};
    file.forget();
    const int read =
        chained ? TIFFReadDirectory(file.get()) : TIFFSetSubDirectory(file.get(), below.front());
    if (read != 1 || file.failed_to_read()) {
      return file.explain(Code::invalid_field_value, offset, "the next directory is damaged");
    }
  }
}

class TiffDocument final : public RasterDocument {
 public:
  explicit TiffDocument(const Input& input)
      : RasterDocument(
            input,
            {.aux_wins_geotransform = true, .aux_wins_nodata = true, .aux_wins_scale = false}) {}

  Status read_directories() {
    const auto file = TRY(File::open(input().source, input().memory.room()));
    is_big_tiff_ = TIFFIsBigTIFF(file->get()) != 0;
    TRY(for_each_directory(*file, [&]() -> Status {
      constexpr std::uint64_t kImageMemory = 512;
      TRY(input().memory.reserve(kImageMemory, "the list of images"));
      Image& image = *images_.emplace_back(TRY(Image::open(*file, input().source, input().memory)));
      const Role role = role_of(*file);
      if (role == Role::full_size ? ++full_size_images_ == 1 : main_ == nullptr) {
        main_ = &image;
        metadata_ = Metadata::read(*file);
      } else if (role == Role::mask && mask_ == nullptr && full_size_images_ == 1) {
        mask_ = &image;
      }
      // What follows a second page belongs to that.
      if (role == Role::overview && &image != main_ && full_size_images_ == 1)
        overviews_.push_back(&image);
      if (role == Role::mask_of_overview && full_size_images_ == 1)
        overview_masks_.push_back(&image);
      return {};
    }));
    return check_finished(input(), images_, is_big_tiff_);
  }

  Result<Fields> describe() override {
    const Layout& layout = main_->layout();
    const TIFFCodec* codec = TIFFFindCODEC(layout.compression);
    Fields own{{"bit_depth", layout.bits},
               {"compression",
                codec != nullptr ? to_lower(codec->name) : std::to_string(layout.compression)},
               {"tiled", layout.tiled},
               {"block_size", std::array{layout.block_width, layout.block_height}},
               {"planar", layout.planes() > 1},
               {"big_tiff", is_big_tiff_},
               {"images", images_.size()}};
    const Result<Raster*> whole = raster();
    if (!whole && whole.error().reaction != Reaction::skip) return Failure(whole.error());
    if (whole) {
      RasterInfo info = (*whole)->info();
      info.endian = layout.endian;
      return describe_raster(info, std::move(own));
    }
    own.insert(own.begin(),
               {{"width", layout.width}, {"height", layout.height}, {"bands", layout.bands}});
    return own;
  }

  Result<std::optional<Conversion>> export_to(const WriteOptions& /*options*/) override {
    if (full_size_images_ > 1) {
      input().findings.warn(fail(Code::not_representable,
                                 "only the first of {} full-size images is converted",
                                 full_size_images_));
    }
    return std::nullopt;
  }

  /// GDAL says so in a text behind the header.
  void audit_layout() override {
    const std::string_view head = as_text(input().source.head()).substr(0, kKiB);
    if (head.find("LAYOUT=IFDS_BEFORE_DATA") == std::string_view::npos) return;
    std::uint64_t last_directory = 0;
    std::uint64_t first_block = input().source.size();
    for (const auto& image : images_) {
      last_directory = std::max(last_directory, image->layout().directory);
      if (image->first_offset() != 0) first_block = std::min(first_block, image->first_offset());
    }
    const bool is_out_of_order =
        main_->first_offset() != 0 && std::ranges::any_of(overviews_, [&](const Image* overview) {
          return overview->first_offset() > main_->first_offset();
        });
    const std::string_view fault =
        last_directory > first_block ? "a directory lies behind the samples"
        : is_out_of_order            ? "an overview lies behind the full samples"
        : head.find("KNOWN_INCOMPATIBLE_EDITION=YES") != std::string_view::npos
            ? "it was edited in place"
            : "";
    if (!fault.empty())
      input().findings.warn(fail(Code::broken_cog,
                                 "it says that it is a COG, but {}; convert it again with --to cog",
                                 fault));
  }

 private:
  Result<Raster*> open_mask() {
    if (mask_ == nullptr) return nullptr;
    const Layout& its = mask_->layout();
    if (!can_mask(its, main_->layout())) {
      input().findings.warn(fail_at(its.directory, Code::inconsistent_field,
                                    "the mask does not fit the image, and is ignored"));
      return nullptr;
    }
    return (mask_raster_ = TRY(BlockRaster::open(*mask_, std::nullopt))).get();
  }

  /// Those that cannot be read, or have no mask where the image has one, are passed over.
  void add_overviews(StoredRaster& stored) {
    const auto open = [&](Image& image, std::optional<double> nodata) -> Raster* {
      auto raster = BlockRaster::open(image, nodata);
      return raster ? overview_rasters_.emplace_back(std::move(*raster)).get() : nullptr;
    };
    std::ranges::stable_sort(overviews_, std::greater(),
                             [](const Image* image) { return image->layout().width; });
    for (Image* image : overviews_) {
      if (!can_stand_in(*image, *main_)) continue;
      const auto mask = std::ranges::find_if(overview_masks_, [&](const Image* other) {
        return can_mask(other->layout(), image->layout()) &&
               (mask_ == nullptr || can_stand_in(*other, *mask_));
      });
      const StoredRaster::Overview overview{
          open(*image, metadata_.coding.nodata),
          stored.mask != nullptr && mask != overview_masks_.end() ? open(**mask, {}) : nullptr};
      if (overview.samples != nullptr && (overview.mask == nullptr) == (stored.mask == nullptr))
        stored.overviews.push_back(overview);
    }
  }

  Result<StoredRaster> stored() override {
    const bool is_overview = ends_with_any_case(input().name, ".ovr");
    if (is_overview || ends_with_any_case(input().name, ".msk")) {
      return inapplicable(Code::not_representable,
                          "this is the {} of {}, and no terrain of its own",
                          is_overview ? "overview file" : "mask", before_last_dot(input().name));
    }
    const auto nodata = metadata_.coding.nodata;
    raster_ = TRY(BlockRaster::open(*main_, nodata));
    if (const Layout& layout = main_->layout(); layout.has_wide_integers()) {
      wide_.emplace(*raster_, layout.sample_format == SAMPLEFORMAT_INT,
                    input().options.input_nodata ? input().options.input_nodata : nodata);
    }
    metadata_.has_overviews = !overviews_.empty() || (input().sidecars != nullptr &&
                                                      input().sidecars->has(input().name, ".ovr"));
    StoredRaster stored(wide_ ? static_cast<Raster&>(*wide_) : *raster_);
    TRY(apply_metadata(metadata_, input(), stored));
    stored.mask = TRY(open_mask());
    if (!wide_) add_overviews(stored);
    return stored;
  }

  Status check_samples() override {
    if (!main_->is_decodable()) {
      input().findings.warn(
          fail(Code::unsupported_compression,
               "Talus cannot decode these samples in compression {}, so they were not checked",
               main_->layout().compression));
    }
    // In the order of the file, in which a hash wants its bytes. A COG's main image comes last.
    std::vector<std::size_t> order(images_.size());
    std::iota(order.begin(), order.end(), 0);
    std::ranges::stable_sort(order, {}, [&](std::size_t i) { return images_[i]->first_offset(); });
    std::vector<Status> outcomes(images_.size());
    for (const std::size_t index : order)
      outcomes[index] =
          input().memory.lend([&] { return images_[index]->check_rest(input().memory); });
    for (Status& outcome : outcomes) TRY(std::move(outcome));
    return {};
  }

  std::vector<std::unique_ptr<Image>> images_;
  Image* main_ = nullptr;
  Image* mask_ = nullptr;
  std::size_t full_size_images_ = 0;
  std::vector<Image*> overviews_;
  std::vector<Image*> overview_masks_;
  bool is_big_tiff_ = false;
  Metadata metadata_;
  std::unique_ptr<BlockRaster> raster_;
  std::unique_ptr<BlockRaster> mask_raster_;
  std::vector<std::unique_ptr<BlockRaster>> overview_rasters_;
  std::optional<WideIntegerView> wide_;
};

bool has_signature(const Input& input) {
  return std::ranges::any_of(
      kSignatures, [&](std::string_view signature) { return starts_with(input, signature); });
}

Opened open(const Input& input) {
  if (!has_signature(input)) {
    TRY(check_signature(input.source, kSignatures[starts_with(input, "M") ? 1 : 0], "TIFF"));
  }
  auto document = std::make_unique<TiffDocument>(input);
  TRY(document->read_directories());
  return document;
}

}  // namespace

Format format() {
  return {.name = "tiff",
          .description = "TIFF and GeoTIFF",
          .extensions = {".tif", ".tiff"},
          .probe = has_signature,
          .open = open,
          .raster_encoder = raster_encoder,
          .abilities = {.takes_any_codec = true,
                        .holds_every_type = true,
                        .holds_any_scale = true,
                        .tile_media_type = "image/tiff"}};
}

}  // namespace talus::tiff
