// OpenEXR pictures. As a raster, one is its Y channel, or else its R, as that stands.

#include "formats/exr/decoder.h"
#include "formats/exr/writer.h"
#include "formats/georeferencing/raster_document.h"
#include "formats/signatures.h"
#include "formats/whole_raster.h"

namespace talus::exr {
namespace {

const Channel* channel_of_heights(const Part& part) {
  for (const std::string_view name : {"Y", "R"}) {
    const auto found = std::ranges::find(part.channels, name, &Channel::name);
    if (found != part.channels.end()) return &*found;
  }
  return part.channels.size() == 1 ? part.channels.data() : nullptr;
}

class ExrDocument final : public RasterDocument {
 public:
  ExrDocument(const Input& input, Layout layout)
      : RasterDocument(input, {}), layout_(std::move(layout)) {}

  Result<Fields> describe() override {
    const Part& part = layout_.parts[0];
    List channels;
    for (const Channel& channel : part.channels) channels.emplace_back(channel.name);
    Fields own{{"channels", std::move(channels)}, {"parts", layout_.parts.size()}};
    if (has_heights()) return describe_with(std::move(own));
    own.insert(own.begin(), {{"width", part.size.width}, {"height", part.size.height}});
    return own;
  }

 private:
  [[nodiscard]] bool has_heights() const {
    const Channel* channel = channel_of_heights(layout_.parts[0]);
    return channel != nullptr && channel->sampling.width == 1 && channel->sampling.height == 1 &&
           !layout_.parts[0].is_deep;
  }

  Result<StoredRaster> stored() override {
    if (!has_heights())
      return inapplicable(Code::not_representable, "the picture has no flat channel Y or R");
    const Part& part = layout_.parts[0];
    const Channel& channel = *channel_of_heights(part);
    if (!input().wants_header_only) {
      // The library is given nothing whose sizes have not been held against the file.
      TRY(input().memory.lend([&] { return check_samples(); }));
      if (layout_.parts.size() > 1)
        input().findings.warn(fail(Code::not_representable, "only the first of its parts is read"));
    }
    raster_.emplace(
        RasterInfo{.width = part.size.width,
                   .height = part.size.height,
                   .coding = {channel.type == SampleType::uint32 ? DType::uint32 : DType::float32}},
        [&](MutableBytes out) { return decode_channel(input().source, part, channel, out); },
        memory_to_decode(part));
    return StoredRaster(*raster_);
  }

  Status check_samples() override {
    return std::exchange(is_checked_, true) ? Status() : check_chunks(input(), layout_);
  }

  Layout layout_;
  bool is_checked_ = false;
  std::optional<WholeRaster> raster_;
};

}  // namespace

Format format() {
  return {.name = "exr",
          .description = "OpenEXR picture or heightmap",
          .shared_extensions = {".exr"},
          .probe =
              [](const Input& input) {
                return starts_with(input, kSignature) ||
                       (!is_lfs_pointer(input.source) && is_ruin(input, kSignature, {".exr"}));
              },
          .open = [](const Input& input) -> Opened {
            return std::make_unique<ExrDocument>(input, TRY(read_layout(input)));
          },
          .raster_encoder = raster_encoder,
          .abilities = {.repeats_heights_as_colours = true}};
}

}  // namespace talus::exr
