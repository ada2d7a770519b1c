#include <fcntl.h>
#include <unistd.h>

#include "core/byte_reader.h"
#include "core/path.h"
#include "formats/tile_stores/tile_store.h"
#include "store/database.h"
#include "store/store.h"

namespace talus::mbtiles {
namespace {

// The file has no name of its own until it is whole, so it needs no journal.
constexpr const char* kSchema = R"(
  PRAGMA journal_mode = OFF;
  PRAGMA synchronous = OFF;
  PRAGMA application_id = 0x4D504258;
  BEGIN;
  CREATE TABLE metadata (name TEXT, value TEXT);
  CREATE TABLE tiles (zoom_level INTEGER, tile_column INTEGER, tile_row INTEGER, tile_data BLOB);
  CREATE UNIQUE INDEX tile_index ON tiles (zoom_level, tile_column, tile_row);
)";

class Writer final : public TileStore {
 public:
  Writer(std::string path, const Context& context) : path_(std::move(path)), context_(context) {}
  ~Writer() override { std::ignore = remove_file(context_, path_); }

  Status start() {
    TRY(TRY(create_file(context_, path_, {.temporary = path_}))->hand_over());
    database_ = TRY(Database::open(path_, {"the MBTiles file"}));
    TRY(database_->execute(kSchema));
    insert_ = TRY(database_->prepare("INSERT INTO tiles VALUES (?, ?, ?, ?)"));
    return {};
  }

  Result<Errand> add(Xyz tile, Bytes bytes) override {
    const std::int64_t row = with_rows_reversed(tile).y;
    return no_errand(insert_.with(std::int64_t{tile.zoom}, std::int64_t{tile.x}, row, bytes).run());
  }

  Status finish(const TileSet& set, Sink& sink) override {
    const auto& [west, south, east, north] = set.bounds;
    const std::vector<std::pair<std::string_view, std::string>> metadata{
        {"name", set.name},
        {"format", std::string(set.is_png() || set.is_webp() ? set.format : set.media_type)},
        {"bounds", fmt::format("{},{},{},{}", west, south, east, north)},
        {"center", fmt::format("{},{},{}", set.centre[0], set.centre[1], set.centre_zoom)},
        {"minzoom", std::to_string(set.min_zoom)},
        {"maxzoom", std::to_string(set.max_zoom)},
        {"complete_zoom", set.complete_zoom ? std::to_string(*set.complete_zoom) : ""},
        {"attribution", set.attribution},
        {"encoding", std::string(set.encoding)}};
    insert_ = TRY(database_->prepare("INSERT INTO metadata VALUES (?, ?)"));
    for (const auto& [name, value] : metadata) {
      if (!value.empty()) TRY(insert_.with(name, std::string_view(value)).run());
    }
    TRY(database_->execute("COMMIT"));
    const auto file = TRY(open_file(context_, path_));
    return StreamReader(*file).scan(file->size(), "the database",
                                    [&](Bytes piece) { return sink.append(piece); });
  }

 private:
  std::string path_;
  const Context& context_;
  std::unique_ptr<Database> database_;
  Statement insert_;
};

}  // namespace

Result<std::unique_ptr<TileStore>> make_store(OutputArea& area, const Context& context) {
  auto writer = std::make_unique<Writer>(join_path(area.folder(), area.temporary_name()), context);
  TRY(writer->start());
  return writer;
}

}  // namespace talus::mbtiles
