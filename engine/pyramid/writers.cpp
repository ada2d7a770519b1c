#include "pyramid/writers.h"

#include <fcntl.h>
#include <unistd.h>

#include "core/hash.h"
#include "core/path.h"
#include "formats/archives/container.h"
#include "formats/tile_stores/tile_container.h"
#include "store/disk.h"

namespace talus {
namespace {

/// A folder holds one pyramid, whatever its format.
std::uint64_t owner_of_tiles() { return hash_of_all("tiles"); }

}  // namespace

bool names_tile_store(std::string_view output) {
  return packing_by_name(output) >= Packing::pmtiles;
}

Result<std::unique_ptr<TileStore>> make_tile_store(std::string_view output, OutputFolder& folder,
                                                   Scratch& scratch) {
  if (packing_by_name(output) == Packing::pmtiles) return pmtiles::make_store(scratch);
  return mbtiles::make_store(*folder.area(), folder.context());
}

OutputPaths FolderWriter::paths_of(std::string_view name) const {
  return OutputPaths::of_file(join_path(settings_.folder, name));
}

OutputPaths FolderWriter::paths_of(Xyz tile) const {
  if (grid_.kind == MeshKind::xyz)
    return paths_of(tile_path(grid_.address_of(tile), settings_.extension));
  return paths_of(
      fmt::format("{}{}", grid_.id_of(tile).value_or(kUnknownTile).id, settings_.extension));
}

OutputOrder FolderWriter::order_for(const OutputPaths& paths, std::uint64_t recipe) const {
  return {.paths = paths,
          .origin = {owner_of_tiles(), hash_of_all(settings_.recipe, recipe)},
          .memory = &memory_,
          .is_one_of_many = true};
}

/// A folder that is being changed must not pass for a whole pyramid.
Status FolderWriter::mark_incomplete() {
  if (std::exchange(is_marked_incomplete_, true) || settings_.existing == ExistingOutput::fail)
    return {};
  for (const std::string_view name : {kTileJsonName, kLayerJsonName}) {
    const std::string path = join_path(settings_.folder, name);
    const auto stamp = TRY(output_folder_.look_at(path));
    if (stamp && output_folder_.ledger().is_owned_by(owner_of_tiles(), {path, *stamp}))
      TRY(remove_file(output_folder_.context(), path));
  }
  return {};
}

Result<bool> FolderWriter::has(const PyramidTile& tile) {
  const OutputPaths paths = paths_of(tile.at);
  const OutputOrder order = order_for(paths, tile.recipe);
  if (settings_.existing == ExistingOutput::resume &&
      output_folder_.ledger().is_known_blank(order.origin))
    return true;
  if (!TRY(output_folder_.is_finished(order))) return mark_incomplete().map([] { return false; });
  note(TRY(output_folder_.look_at(paths.path(0))).value_or(FileStamp{}).size);
  return true;
}

Status FolderWriter::write(const OutputOrder& order, Bytes bytes) {
  const auto fill = [&](Outputs& outputs) {
    return outputs.write(0, [&](Sink& sink) { return sink.append(bytes); });
  };
  // The area keeps the first failure of all.
  Delivery unheeded;
  TRY(output_folder_.deliver(order, fill, &unheeded));
  return unheeded.valid() ? output_folder_.area()->trouble() : Status();
}

Result<Errand> FolderWriter::commit(const PyramidTile& tile, Bytes bytes) {
  const OutputPaths paths = paths_of(tile.at);
  const OutputOrder order = order_for(paths, tile.recipe);
  if (bytes.empty()) return no_errand(output_folder_.ledger().record_blank(order.origin));
  note(bytes.size());
  return no_errand(write(order, bytes));
}

std::string FolderWriter::half_path(Xyz tile) const {
  return output_folder_.ledger().store("halves/" + tile_path(tile, ""));
}

std::uint64_t FolderWriter::seal_of(const PyramidTile& tile, Bytes samples) const {
  return hash_of(samples, hash_of_all(settings_.recipe, tile.recipe));
}

/// One that is torn or outdated fails its seal, so it is written in place.
Status FolderWriter::keep_half(const PyramidTile& tile, Bytes samples) {
  return output_folder_.keep_for_later(
      half_path(tile.at), ByteWriter().bytes(samples).u64le(seal_of(tile, samples)).written());
}

bool FolderWriter::find_half(const PyramidTile& tile, MutableBytes samples) {
  const std::string path = half_path(tile.at);
  if (!output_folder_.look_at(path).value_or(std::nullopt)) return false;
  const auto file = open_file(output_folder_.ledger().reading(), path).value_or(nullptr);
  std::array<std::byte, sizeof(std::uint64_t)> seal{};
  return file && file->read(0, samples) && file->read(samples.size(), seal) &&
         as_text(seal) == as_text(ByteWriter().u64le(seal_of(tile, samples)).written());
}

Status FolderWriter::check(const std::vector<Description>& descriptions) {
  for (const auto& [name, text] : descriptions) {
    const OutputPaths paths = paths_of(name);
    TRY(output_folder_.is_finished(order_for(paths, hash_of_all(text))));
  }
  return {};
}

Status FolderWriter::finish(const std::vector<Description>& descriptions) {
  for (const Description& description : descriptions)
    output_folder_.ledger().keep(join_path(settings_.folder, description.name));
  if (settings_.existing != ExistingOutput::fail)
    output_folder_.ledger().supersede(owner_of_tiles());
  TRY(output_folder_.remove_outdated());
  for (const auto& [name, text] : descriptions) {
    const OutputPaths paths = paths_of(name);
    const OutputOrder order = order_for(paths, hash_of_all(text));
    if (!TRY(output_folder_.is_finished(order))) TRY(write(order, as_bytes(text)));
  }
  return wait();
}

}  // namespace talus
