#include "bytes/byte_reader.h"
#include "formats/checks.h"
#include "formats/describe.h"
#include "formats/png/image_stream.h"
#include "formats/png/pixels.h"
#include "formats/png/png.h"

namespace talus::png {
namespace {

class PngDocument final : public Document {
 public:
  PngDocument(const Input& input, Chunks chunks) : input_(input), chunks_(std::move(chunks)) {}

  Result<Fields> describe() override {
    const Header& header = chunks_.header;
    constexpr std::array kColourNames{"grey", "", "rgb", "palette", "grey-alpha", "", "rgba"};
    return describe_raster(TRY(raster())->info(),
                           {{"bit_depth", header.depth},
                            {"colour_type", kColourNames[static_cast<int>(header.colour)]},
                            {"interlaced", header.interlaced}});
  }

  Result<Raster*> raster() override {
    if (!raster_) raster_ = TRY(PixelRaster::open(input_, chunks_, [this] { return verify(); }));
    return raster_.get();
  }

  /// Without options, only a copy keeps every kind of pixel and every chunk.
  Result<std::optional<Conversion>> export_to(const WriteOptions& options) override {
    if (options != WriteOptions{.format = "png"} ||
        input_.options.input_encoding != PngEncoding::grey) {
      return std::nullopt;
    }
    return single_file(".png", [this](Sink& sink) {
      return StreamReader(input_.source).scan(chunks_.end, "the file", [&](Bytes piece) {
        return sink.append(piece);
      });
    });
  }

 private:
  Status check() override { return check_image_stream(input_, chunks_); }

  const Input& input_;
  Chunks chunks_;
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
