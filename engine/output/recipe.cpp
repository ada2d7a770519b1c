#include "output/recipe.h"

#include "core/hash.h"
#include "formats/registry.h"
#include "geo/tile_id.h"
#include "surface/void_fill.h"

namespace talus {

// The bindings stop compiling when an option is added, so that none can be forgotten.
std::uint64_t fingerprint_of(const ReadOptions& read, const WriteOptions& write) {
  const auto& [from, input_encoding, input_size, input_dtype, input_endian, input_nodata, input_crs,
               input_unit, input_spacing, input_range, input_vertical] = read;
  const auto& [to, dialect, dtype, endian, compression, level, normalize, clamp, nodata, fill, band,
               spacing, tile_id, mesh_kind, encoding, flip_y, split, overlap, strings, precision] =
      write;
  const auto* range = std::get_if<Range>(&normalize);
  return hash_of_all(
      std::string_view(TALUS_VERSION), from, input_encoding, input_size, input_dtype, input_endian,
      input_nodata, input_crs, input_unit, input_spacing, input_range, input_vertical, to, dialect,
      dtype, endian, compression, level,
      range != nullptr ? hash_of_all(*range) : hash_of_all(std::get<Normalize>(normalize)), clamp,
      nodata, fill, band, spacing, tile_id, mesh_kind, encoding, flip_y, split, overlap, strings,
      precision);
}

std::uint64_t fingerprint_of(const SurfaceOptions& surface) {
  // The level that is read of each input is part of that input's fingerprint.
  const auto& [bounds, resample, input_overlap, skip_damaged, overviews, priority, blend,
               fill_voids, vertical] = surface;
  return hash_of_all(bounds, resample, input_overlap, priority, blend, fill_voids, vertical);
}

std::uint64_t fingerprint_of(const File& file) {
  const Address& address = file.address();
  const TileId by_path = parse_xyz_path(without_extension(address.path)).value_or(kUnknownTile);
  return hash_of_all(file.on_disk()->fingerprint(), file.name(), address.member, by_path.id);
}

}  // namespace talus
