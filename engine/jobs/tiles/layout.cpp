#include "jobs/tiles/layout.h"

#include "core/text.h"
#include "geo/boxes.h"
#include "jobs/sources/source_index.h"
#include "jobs/tiles/descriptions.h"
#include "surface/framing.h"

namespace talus {
namespace {

constexpr std::uint32_t kUsualTileSide = 256;
constexpr std::uint32_t kMostTileSide = 8192;
constexpr double kMostLeaves = 2e9;
constexpr double kMostLatitude = 85.0511287798066;

/// Descriptions must be UTF-8. A shell that passes anything else is most likely set to Latin-1.
std::string as_utf8(const std::string& text) {
  if (is_utf8(text)) return text;
  std::string recoded;
  for (const char letter : text) {
    const auto code = static_cast<unsigned char>(letter);
    if (code >= 0x80) recoded += static_cast<char>(0xC0 | code >> 6);
    recoded += static_cast<char>(code < 0x80 ? code : code & 0xBF);
  }
  return recoded;
}

bool is_jis(const TilesJob& job) { return job.write.mesh_kind == MeshKind::jis_x0410; }

/// The part of `box` within `limits`, on the turn of the Earth where they meet.
Bounds clipped(const Bounds& box, const Bounds& limits) {
  const Turns turns = turns_to_meet(box, limits, 360);
  const double shift = 360.0 * turns.first;
  const bool meets_once = turns.first == turns.last;
  return {meets_once ? std::max(box.west + shift, limits.west) : limits.west,
          std::max(box.south, limits.south),
          meets_once ? std::min(box.east + shift, limits.east) : limits.east,
          std::min(box.north, limits.north)};
}

/// In columns and rows of the deepest tiles, with the first row as its south.
Bounds in_leaves(const Tiling& tiling, const Bounds& degrees) {
  std::array x{degrees.west, degrees.east};
  std::array y{degrees.north, degrees.south};
  Transformer(Crs::degrees(kEpsgWgs84), crs_of(tiling.kind)).apply(x, y);
  const double count = tiling.leaves_along({});
  const auto first = tiling.root.sample_at(x[0], y[0]);
  const auto last = tiling.root.sample_at(x[1], y[1]);
  return {std::floor(first[0] * count), std::floor(first[1] * count), std::ceil(last[0] * count),
          std::ceil(last[1] * count)};
}

Result<Tiling> choose_tiling(const TilesJob& job, const InputGrids& inputs,
                             const std::vector<Bounds>& boxes) {
  const Size size = job.tile_size.value_or(Size{kUsualTileSide, kUsualTileSide});
  if (is_jis(job)) return Tiling::jis(size, job.mesh_level.value_or(1));
  if (job.zoom) return Tiling::xyz(size.width, (*job.zoom)[0], (*job.zoom)[1]);
  if (boxes.size() != inputs.all.size())
    return bad_usage("an input has no place on the Earth, so give --zoom");
  std::uint32_t zoom = 0;
  for (std::size_t i = 0; i < boxes.size(); ++i) {
    const InputGrid& input = inputs.all[i];
    zoom = std::max(zoom, zoom_to_show(input, inputs.systems[input.system],
                                       (boxes[i].south + boxes[i].north) / 2, size.width));
  }
  return Tiling::xyz(size.width, 0, zoom);
}

}  // namespace

Status check_tile_grid(const TilesJob& job, bool is_one_file) {
  const Size size = job.tile_size.value_or(Size{kUsualTileSide, kUsualTileSide});
  if (std::min(size.width, size.height) == 0 || std::max(size.width, size.height) > kMostTileSide)
    return bad_usage("--tile-size goes from 1 to {}", kMostTileSide);
  if (is_jis(job) != job.mesh_level.has_value() || job.mesh_level > 6U)
    return bad_usage("JIS tiles need both --mesh-kind jis-x0410 and a --mesh-level from 1 to 6");
  if (is_jis(job))
    return job.zoom || is_one_file ? bad_usage("JIS tiles have no zooms, and go into a folder")
                                   : Status();
  if (size.width != size.height || size.width % 2 != 0)
    return bad_usage("XYZ tiles are square, with an even --tile-size");
  if (job.zoom && ((*job.zoom)[0] > (*job.zoom)[1] || (*job.zoom)[1] > kMostZoom))
    return bad_usage("--zoom goes from 0 to {}, the lower first", kMostZoom);
  return {};
}

Result<PyramidLayout> lay_out(const TilesJob& job, const TileFormat& format,
                              const InputGrids& inputs) {
  if (format.has_colours() && inputs.bands > 1)
    return bad_usage("the inputs have {} bands, and colours hold one; use --band N", inputs.bands);
  if (!std::ranges::all_of(inputs.systems, &Crs::is_on_earth))
    return bad_usage(
        "web maps are of the Earth, and this is another planet; talus mosaic can show it");
  std::vector<Bounds> boxes = TRY(boxes_in(inputs, Crs::degrees(kEpsgWgs84)));
  PyramidLayout layout{TRY(choose_tiling(job, inputs, boxes))};
  const Tiling& tiling = layout.tiling;
  const std::optional<Bounds> wanted =
      job.surface.bounds ? std::optional(unwrapped(*job.surface.bounds)) : std::nullopt;
  layout.lacks_inputs = boxes.size() < inputs.all.size();
  for (Bounds& box : boxes) {
    if (wanted) box = clipped(box, *wanted);
    box = {box.west, std::max(box.south, -kMostLatitude), box.east,
           std::min(box.north, kMostLatitude)};
  }
  std::erase_if(boxes, [](const Bounds& box) { return box.south >= box.north; });
  if (boxes.empty())
    return bad_usage(
        "the data lies beyond 85 degrees, where web maps end; talus mosaic can show it");
  for (const Bounds& box : boxes) {
    const Bounds leaves = in_leaves(tiling, box);
    layout.leaves += (leaves.east - leaves.west) * (leaves.north - leaves.south);
  }
  if (layout.leaves > kMostLeaves) {
    return fail(Code::limit_exceeded,
                "the deepest zoom would have about {:.0f} tiles, and the limit is {:.0f}; use a "
                "lower --zoom, or --bounds",
                layout.leaves, kMostLeaves);
  }
  if (const Bounds leaves = in_leaves(tiling, wanted.value_or(Bounds{})); wanted) {
    const double width = (leaves.east - leaves.west) * tiling.size.width;
    const double height = (leaves.north - leaves.south) * tiling.size.height;
    const Affine geotransform = tiling.leaf_geotransform({}).from(
        leaves.west * tiling.size.width, leaves.south * tiling.size.height);
    if (std::max(width, height) < 0x1p31)
      layout.extent = {geotransform, static_cast<std::uint32_t>(width),
                       static_cast<std::uint32_t>(height)};
  }
  // TileJSON's bounds cannot cross the antimeridian.
  Bounds all = clipped(enclose(std::move(boxes), 360), {-180, -90, 180, 90});
  for (double* edge : {&all.west, &all.south, &all.east, &all.north})
    *edge = std::round(*edge * 1e7) / 1e7;
  const PngEncoding encoding = format.options.encoding;
  layout.set = {as_utf8(job.name),
                as_inert_html(as_utf8(job.attribution)),
                format.format->name,
                format.format->abilities.tile_media_type,
                format.extension,
                !format.has_colours()                ? ""
                : encoding == PngEncoding::terrarium ? "terrarium"
                                                     : "mapbox",
                tiling.size.width,
                job.mesh_level.value_or(tiling.min_zoom),
                job.mesh_level.value_or(tiling.max_zoom),
                all};
  return layout;
}

}  // namespace talus
