#include "formats/raw/writer.h"

#include <fmt/ranges.h>

#include "core/text.h"
#include "formats/packed_raster.h"
#include "formats/raw/envi.h"
#include "formats/raw/map_info.h"

namespace talus::raw {
namespace {

/// What other entries say of bands, pixels and values holds only while those stay as they are.
OtherEntries entries_to_keep(const RasterRequest& request, bool keeps_samples,
                             std::vector<std::string>& losses) {
  const auto* own = std::any_cast<OtherEntries>(&request.source.native);
  if (own == nullptr) return {};
  const WriteOptions& options = request.options;
  if (keeps_samples && !options.band && !options.split && !options.flip_y) return *own;
  std::vector<std::string> keys;
  for (const auto& [key, line] : *own) {
    if (key != "description" && key != "band names" && key != "default bands")
      keys.push_back(printable(key));
  }
  if (!keys.empty())
    losses.push_back(fmt::format("ENVI entries that may no longer hold are left out: {}",
                                 fmt::join(keys, ", ")));
  return {};
}

Status note_lost_georeferencing(const RasterInfo& source, std::vector<std::string>& losses) {
  if (!source.geotransform) return {};
  const auto map = MapInfo::describing(source);
  if (map) return {};
  if (!is_unknown_crs(map.error())) return Failure(map.error());
  losses.push_back(
      fmt::format("an ENVI header cannot hold the georeferencing, since {}; --to tiff keeps it",
                  map.error().message));
  return {};
}

}  // namespace

Result<RasterEncoder> raster_encoder(const RasterRequest& request) {
  const std::string named = to_lower(request.extension);
  const DType usual = request.same_format ? request.source.coding.dtype : DType::uint16;
  const DType dtype = named == ".r16"   ? DType::uint16
                      : named == ".r32" ? DType::float32
                                        : request.options.dtype.value_or(usual);
  if (dtype == DType::int8) {
    return bad_usage("an ENVI header cannot describe int8; choose another --dtype");
  }

  const bool keeps = request.source.coding.dtype == dtype &&
                     (request.keeps_samples() || request.is_plain_uint16());
  std::vector<std::string> losses;
  TRY(note_lost_georeferencing(request.source, losses));
  OtherEntries others = entries_to_keep(request, keeps, losses);
  // Its own entries are kept or missed with the header.
  const auto keeps_item = [has_names = others.contains("band names")](const MetadataItem& item) {
    return item.domain == kEnviDomain || (has_names && item.role == MetadataItem::kDescription);
  };
  return RasterEncoder{.extension = dtype == DType::uint16    ? ".r16"
                                    : dtype == DType::float32 ? ".r32"
                                                              : ".raw",
                       .dtype = dtype,
                       .endian = request.endian(),
                       .scaling = keeps                    ? Scaling::kept
                                  : dtype == DType::uint16 ? Scaling::normalized
                                                           : Scaling::real,
                       .nodata_support = NodataSupport::any,
                       .max_bands = request.same_format ? request.source.bands : 1,
                       .georeferencing = Georeferencing::whole,
                       .keeps_item = keeps_item,
                       .marks_at_bottom = true,
                       .write = write_samples,
                       .sidecar_extension = ".hdr",
                       .sidecar = std::bind_front(format_envi_header, std::move(others)),
                       .losses = std::move(losses)};
}

}  // namespace talus::raw
