#include "core/byte_reader.h"
#include "formats/georeferencing/raster_document.h"
#include "formats/juf/encoder.h"
#include "formats/png/image_stream.h"
#include "formats/png/pixels.h"
#include "formats/signatures.h"

namespace talus::png {
namespace {

class PngDocument final : public RasterDocument {
 public:
  PngDocument(const Input& input, Chunks chunks)
      : RasterDocument(input, {.aux_wins_geotransform = true}),
        chunks_(std::move(chunks)),
        stream_(input, chunks_) {}

  Result<Fields> describe() override {
    const Header& header = chunks_.header;
    constexpr std::array kColourNames{"grey", "", "rgb", "palette", "grey-alpha", "", "rgba"};
    return describe_with({{"bit_depth", header.depth},
                          {"colour_type", kColourNames[static_cast<int>(header.colour)]},
                          {"interlaced", header.interlaced}});
  }

  Result<Picture> picture() override { return decode_picture(input(), chunks_, stream_); }

  Result<std::optional<Conversion>> export_to(const WriteOptions& options) override {
    if (options.format == "juf") return juf::export_image(*this, options);
    // Without options, only a copy keeps every kind of pixel and every chunk.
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
    raster_ = TRY(PixelRaster::open(input(), chunks_, stream_));
    StoredRaster stored(*raster_);
    stored.info.metadata = chunks_.metadata;
    return stored;
  }

  Status check_samples() override { return stream_.check(); }

  Chunks chunks_;
  ImageStream stream_;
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
          .raster_encoder = raster_encoder,
          .exports = {"juf"},
          .abilities = {.encodes_heights_as_colours = true, .tile_media_type = "image/png"}};
}

}  // namespace talus::png
