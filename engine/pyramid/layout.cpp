#include "pyramid/layout.h"

#include "core/text.h"
#include "formats/tile_stores/tile_container.h"
#include "geo/boxes.h"
#include "pyramid/descriptions.h"
#include "surface/framing.h"
#include "surface/input_index.h"
#include "surface/surface.h"

namespace talus {
namespace {

constexpr std::uint32_t kUsualTileSide = 256;
constexpr std::uint32_t kMostTileSide = 8192;
constexpr double kMostLeaves = 2e9;

bool is_jis(const TilesJob& job) { return job.write.mesh_kind == MeshKind::jis_x0410; }

Size tile_size_of(const TilesJob& job) {
  return job.tile_size.value_or(Size{kUsualTileSide, kUsualTileSide});
}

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

/// In columns and rows of a zoom's tiles, with the first row as its south.
Bounds in_tiles(const TileGrid& grid, std::uint32_t zoom, const Bounds& degrees) {
  std::array x{degrees.west, degrees.east};
  std::array y{degrees.north, degrees.south};
  Transformer(Crs::degrees(kEpsgWgs84), grid.crs).apply(x, y);
  const double count = std::ldexp(1, static_cast<int>(zoom));
  const auto first = grid.root.sample_at(x[0], y[0]);
  const auto last = grid.root.sample_at(x[1], y[1]);
  return {std::floor(first[0] * count), std::floor(first[1] * count), std::ceil(last[0] * count),
          std::ceil(last[1] * count)};
}

double count_of_tiles(const Bounds& tiles) {
  return (tiles.east - tiles.west) * (tiles.north - tiles.south);
}

/// The zoom that shows each input in full, within --zoom. None if one has no place on the Earth.
std::vector<std::uint8_t> depths_of(const TilesJob& job, const InputGrids& inputs,
                                    const std::vector<Bounds>& boxes) {
  std::vector<std::uint8_t> depths;
  const auto [least, most] = job.zoom.value_or(std::array<std::uint32_t, 2>{0, kMostZoom});
  for (std::size_t i = 0; !is_jis(job) && boxes.size() == inputs.all.size() && i < boxes.size();
       ++i) {
    const InputGrid& input = inputs.all[i];
    const std::uint32_t zoom =
        zoom_to_show(input, inputs.systems[input.system], (boxes[i].south + boxes[i].north) / 2,
                     tile_size_of(job).width);
    depths.push_back(static_cast<std::uint8_t>(std::clamp(zoom, least, most)));
  }
  return depths;
}

Result<TileGrid> choose_grid(const TilesJob& job, const std::vector<std::uint8_t>& depths) {
  const Size size = tile_size_of(job);
  if (is_jis(job)) return TileGrid::jis(size, job.mesh_level.value_or(1));
  if (job.zoom && !job.sparse) return TileGrid::xyz(size.width, (*job.zoom)[0], (*job.zoom)[1]);
  if (depths.empty())
    return bad_usage("an input has no place on the Earth, so give --zoom{}",
                     job.sparse ? " without --sparse" : "");
  TileGrid grid =
      TileGrid::xyz(size.width, job.zoom ? (*job.zoom)[0] : 0, std::ranges::max(depths));
  if (job.sparse) {
    grid.depths = depths;
    grid.complete_zoom = std::ranges::min(depths);
  }
  return grid;
}

/// Of the part of each input that is wanted, and that the grid can show.
Result<std::vector<Bounds>> measure(const TilesJob& job, const std::vector<Bounds>& boxes,
                                    const std::vector<std::uint8_t>& depths,
                                    PyramidLayout& layout) {
  const TileGrid& grid = layout.grid;
  const auto wanted = wanted_bounds(job.surface);
  std::vector<Bounds> shown;
  for (std::size_t i = 0; i < boxes.size(); ++i) {
    Bounds box = wanted ? clipped(boxes[i], *wanted) : boxes[i];
    const double limit = grid.most_latitude;
    box.south = std::max(box.south, -limit);
    box.north = std::min(box.north, limit);
    if (box.south >= box.north) continue;
    shown.push_back(box);
    const std::uint32_t zoom = grid.depth_of(i);
    const Bounds tiles = in_tiles(grid, zoom, box);
    layout.leaves += count_of_tiles(tiles);
    layout.sparse_leaves += count_of_tiles(depths.empty() ? tiles : in_tiles(grid, depths[i], box));
    const double middle = (tiles.south + tiles.north) / 2 * grid.size.height;
    TRY(check_seam_widths(
        job.surface, spacing_of(grid.geotransform_at(zoom, {}).from(0, middle), grid.crs, 0, 0)));
  }
  if (shown.empty())
    return bad_usage(
        "the data lies beyond 85 degrees, where web maps end; talus mosaic can show it");
  if (layout.leaves > kMostLeaves) {
    return fail(Code::limit_exceeded,
                "the deepest zoom would have about {:.0f} tiles, and the limit is {:.0f}; use a "
                "lower --zoom, --bounds or --sparse",
                layout.leaves, kMostLeaves);
  }
  return shown;
}

}  // namespace

Status check_tile_grid(const TilesJob& job, bool is_one_file) {
  const Size size = tile_size_of(job);
  if (std::min(size.width, size.height) == 0 || std::max(size.width, size.height) > kMostTileSide)
    return bad_usage("--tile-size goes from 1 to {}", kMostTileSide);
  if (is_jis(job) != job.mesh_level.has_value() || job.mesh_level > 6U)
    return bad_usage("JIS tiles need both --mesh-kind jis-x0410 and a --mesh-level from 1 to 6");
  if (is_jis(job))
    return job.zoom || job.sparse || is_one_file
               ? bad_usage("JIS tiles have no zooms, and go into a folder")
               : Status();
  if (size.width != size.height || size.width % 2 != 0)
    return bad_usage("XYZ tiles are square, with an even --tile-size");
  if (job.zoom && ((*job.zoom)[0] > (*job.zoom)[1] || (*job.zoom)[1] > kMostZoom))
    return bad_usage("--zoom goes from 0 to {}, the lower first", kMostZoom);
  return {};
}

Result<PyramidLayout> lay_out(const TilesJob& job, const TileEncoder& encoder,
                              const InputGrids& inputs) {
  if (!encoder.note_on_voids.empty() && inputs.bands > 1)
    return bad_usage("the inputs have {} bands, and these tiles hold one; use --band N",
                     inputs.bands);
  if (!std::ranges::all_of(inputs.systems, &Crs::is_on_earth))
    return bad_usage(
        "web maps are of the Earth, and this is another planet; talus mosaic can show it");
  std::vector<Bounds> boxes = TRY(boxes_in(inputs, Crs::degrees(kEpsgWgs84)));
  const auto own = TRY(encoder.own_grid(job, inputs, boxes.size() == inputs.all.size()));
  const auto depths = own ? std::vector<std::uint8_t>() : depths_of(job, inputs, boxes);
  PyramidLayout layout{own ? *own : TRY(choose_grid(job, depths))};
  const TileGrid& grid = layout.grid;
  layout.lacks_inputs = boxes.size() < inputs.all.size();
  boxes = TRY(measure(job, boxes, depths, layout));
  if (const auto wanted = wanted_bounds(job.surface)) {
    const Bounds leaves = in_tiles(grid, grid.complete_zoom, *wanted);
    const double width = (leaves.east - leaves.west) * grid.size.width;
    const double height = (leaves.north - leaves.south) * grid.size.height;
    const Affine geotransform =
        grid.geotransform_at(grid.complete_zoom, {})
            .from(leaves.west * grid.size.width, leaves.south * grid.size.height);
    if (std::max(width, height) < 0x1p31)
      layout.extent = {geotransform, static_cast<std::uint32_t>(width),
                       static_cast<std::uint32_t>(height)};
  }
  // TileJSON's bounds cannot cross the antimeridian.
  const Bounds area = enclose(std::move(boxes), 360);
  Bounds all = clipped(area, {-180, -90, 180, 90});
  for (double* edge : {&all.west, &all.south, &all.east, &all.north})
    *edge = std::round(*edge * 1e7) / 1e7;

  layout.set = {as_utf8(job.name),
                as_inert_html(as_utf8(job.attribution)),
                encoder.format->name,
                encoder.format->abilities.tile_media_type,
                encoder.extension,
                encoder.has_colours() ? maplibre_name_of(encoder.options.encoding) : "",
                grid.size.width,
                job.mesh_level.value_or(grid.address_of({grid.min_zoom}).zoom),
                job.mesh_level.value_or(grid.address_of({grid.max_zoom}).zoom),
                all};
  layout.set.look_at(all.east - all.west < 360 ? all : area);
  if (grid.complete_zoom < grid.max_zoom) layout.set.complete_zoom = grid.complete_zoom;
  return layout;
}

}  // namespace talus
