#include "surface/heights.h"

#include "formats/vrt/part.h"
#include "raster/masks.h"

namespace talus {

Action on_rasters(std::function<Status(const Reading&)> perform) {
  const auto admit = [](const Format& format) -> Status {
    if (format.holds_rasters) return {};
    return inapplicable(Code::not_representable, "{} holds no terrain", format.name);
  };
  return {std::move(perform), admit, /*has_effects=*/true};
}

Result<ViewChain> heights_of(Document& document, const Address& address,
                             std::optional<std::uint32_t> band, std::uint32_t level) {
  Raster* raster = level == 0 ? TRY(document.raster()) : document.overviews().at(level - 1);
  if (raster == nullptr) return inapplicable(Code::not_representable, "the file holds no terrain");
  if (address.part) {
    const RasterInfo& whole = TRY(document.raster())->info();
    ViewChain views(*raster);
    TRY(vrt::show_as_part(views, *address.part, {whole.width, whole.height}));
    return views;
  }
  const RasterInfo& info = raster->info();

  if (info.is_picture && !band && info.value_bands() > 1) return picture_for_heights(info);
  if (band && *band > info.value_bands()) return no_such_band(*band, info.value_bands());
  ViewChain views(*raster);
  if (info.mask != Mask::none) views.add<MarkedView>();
  if (band && views.info().bands > 1) views.add<BandView>(*band - 1);
  return views;
}

}  // namespace talus
