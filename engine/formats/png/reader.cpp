#include "bytes/byte_reader.h"
#include "formats/checks.h"
#include "formats/ground/raster_document.h"
#include "formats/png/image_stream.h"
#include "formats/png/pixels.h"
#include "formats/png/png.h"

namespace talus::png {
namespace {

class PngDocument final : public RasterDocument {
 public:
  PngDocument(const Input& input, Chunks chunks)
      : RasterDocument(input, {.aux_wins_place = true}), chunks_(std::move(chunks)) {}

  Result<Fields> describe() override {
    const Header& header = chunks_.header;
    constexpr std::array kColourNames{"grey", "", "rgb", "palette", "grey-alpha", "", "rgba"};
    return describe_with({{"bit_depth", header.depth},
                          {"colour_type", kColourNames[static_cast<int>(header.colour)]},
                          {"interlaced", header.interlaced}});
  }

  /// Without options, only a copy keeps every kind of pixel and every chunk.
  Result<std::optional<Conversion>> export_to(const WriteOptions& options) override {
    if (options != WriteOptions{.format = "png"} || !TRY(raster())->info().is_as_stored) {
      return std::nullopt;
    }
    return single_file(".png", [this](Sink& sink) {
      return StreamReader(input().source).scan(chunks_.end, "the file", [&](Bytes piece) {
        return sink.append(piece);
      });
    });
  }

 private:
  Result<StoredRaster> stored() override {
    raster_ = TRY(PixelRaster::open(input(), chunks_, [this] { return check_samples(); }));
    return StoredRaster(*raster_);
  }

  Status check_samples() override {
    if (!soundness_) soundness_ = check_image_stream(input(), chunks_);
    return *soundness_;
  }

  Chunks chunks_;
  std::optional<Status> soundness_;
  std::unique_ptr<PixelRaster> raster_;
};

}  // namespace

Format format() {
  return {.name = "png",
          .description = "PNG picture or heightmap",
          .extensions = {".png"},
          .probe = [](const Input& input) { return starts_with(input, "\x89PNG"); },
          .open = [](const Input& input) -> Opened {
            return std::make_unique<PngDocument>(input, TRY(read_chunks(input)));
          },
          .raster_target = raster_target};
}

}  // namespace talus::png
