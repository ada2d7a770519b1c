#include <deque>
#include <set>

#include "core/text.h"
#include "formats/checks.h"
#include "formats/describe.h"
#include "formats/tiff/block_raster.h"
#include "formats/tiff/tiff.h"
#include "formats/tiff/writer.h"

namespace talus::tiff {
namespace {

using namespace std::string_view_literals;

constexpr std::array kSignatures{"II*\0"sv, "MM\0*"sv, "II+\0"sv, "MM\0+"sv};
constexpr std::size_t kMostImages = 65535;

/// Not an overview, a thumbnail or a mask.
bool is_full_size(const File& file) {
  return (file.field<std::uint32_t>(TIFFTAG_SUBFILETYPE) &
          (FILETYPE_REDUCEDIMAGE | FILETYPE_MASK)) == 0;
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

class TiffDocument final : public Document {
 public:
  explicit TiffDocument(const Input& input) : input_(input) {}

  Status read_directories() {
    const auto file = TRY(File::open(input_.source, input_.memory.room()));
    is_big_tiff_ = TIFFIsBigTIFF(file->get()) != 0;
    return for_each_directory(*file, [&]() -> Status {
      constexpr std::uint64_t kImageMemory = 512;
      TRY(input_.memory.reserve(kImageMemory, "the list of images"));
      images_.push_back(TRY(Image::open(*file, input_.source, input_.memory)));
      if (is_full_size(*file) ? ++full_size_images_ == 1 : main_ == nullptr) {
        main_ = images_.back().get();
        metadata_ = Metadata::read(*file);
      }
      return {};
    });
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
    if (const auto raster = BlockRaster::open(*main_, metadata_)) {
      RasterInfo info = (*raster)->info();
      info.endian = layout.endian;
      return describe_raster(info, std::move(own));
    }
    own.insert(own.begin(),
               {{"width", layout.width}, {"height", layout.height}, {"bands", layout.bands}});
    return own;
  }

  Result<Raster*> raster() override {
    if (!raster_) raster_ = TRY(BlockRaster::open(*main_, metadata_));
    return raster_.get();
  }

  Result<std::optional<Conversion>> export_to(const WriteOptions& /*options*/) override {
    if (full_size_images_ > 1) {
      input_.findings.warn(fail(Code::not_representable,
                                "only the first of {} full-size images is converted",
                                full_size_images_));
    }
    return std::nullopt;
  }

 private:
  Status check() override {
    if (!main_->is_decodable()) {
      input_.findings.warn(
          fail(Code::unsupported_compression,
               "libtiff was built without compression {}, so the samples were not checked",
               main_->layout().compression));
    }
    std::uint64_t reserved = 0;  // one image is decoded at a time
    for (const auto& image : images_) {
      const std::uint64_t needed = std::max(reserved, image->memory_to_check());
      TRY(input_.memory.reserve(needed - reserved, "decoding the strips or tiles"));
      reserved = needed;
      TRY(image->check_rest());
    }
    return {};
  }

  const Input& input_;
  std::vector<std::unique_ptr<Image>> images_;
  Image* main_ = nullptr;
  std::size_t full_size_images_ = 0;
  bool is_big_tiff_ = false;
  Metadata metadata_;
  std::unique_ptr<BlockRaster> raster_;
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
          .raster_target = raster_target};
}

}  // namespace talus::tiff
