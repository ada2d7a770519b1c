#include "formats/tile_stores/tile_container.h"

#include "core/text.h"
#include "formats/archives/gzip_stream.h"

namespace talus {
namespace {

class HeldStream final : public MemberStream {
 public:
  HeldStream(Buffer bytes, bool is_gzipped)
      : bytes_(std::move(bytes)), source_(bytes_.bytes()), rest_(bytes_.bytes()) {
    if (is_gzipped) gzip_.emplace(source_);
  }

  Result<Bytes> read(MutableBytes out) override {
    if (gzip_) return gzip_->read(out);
    out = out.first(std::min(out.size(), rest_.size()));
    copy_bytes(std::exchange(rest_, rest_.subspan(out.size())).first(out.size()), out);
    return out;
  }

 private:
  Buffer bytes_;
  Source source_;
  Bytes rest_;
  std::optional<GzipStream> gzip_;
};

}  // namespace

PyramidFacts facts_from(const Value& description) {
  const std::string_view encoding = description["encoding"].text();
  const auto complete_zoom = description["complete_zoom"].number();
  PyramidFacts facts;
  for (const PngEncoding known : {PngEncoding::terrain_rgb, PngEncoding::terrarium}) {
    if (equals_any_case(encoding, maplibre_name_of(known))) facts.encoding = known;
  }
  if (complete_zoom && *complete_zoom >= 0 && *complete_zoom <= kMostZoom)
    facts.complete_zoom = static_cast<std::uint32_t>(*complete_zoom);
  return facts;
}

void TileContainer::describe(Fields description) {
  description_ = std::move(description);
  facts_ = facts_from(description_);
}

std::string_view tile_extension(std::string_view format) {
  constexpr std::array<std::array<std::string_view, 2>, 8> kExtensions{{{"mti", ".tile"},
                                                                        {"png", ".png"},
                                                                        {"webp", ".webp"},
                                                                        {"tiff", ".tif"},
                                                                        {"jpg", ".jpg"},
                                                                        {"jpeg", ".jpg"},
                                                                        {"pbf", ".pbf"},
                                                                        {"avif", ".avif"}}};
  for (const auto& [word, extension] : kExtensions) {
    if (to_lower(format).find(word) != std::string::npos) return extension;
  }
  return "";
}

std::unique_ptr<MemberStream> stream_of(Buffer bytes, bool is_gzipped) {
  return std::make_unique<HeldStream>(std::move(bytes), is_gzipped);
}

}  // namespace talus
