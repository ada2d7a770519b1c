#include "bytes/byte_reader.h"
#include "bytes/database.h"
#include "core/text.h"
#include "inputs/tile_stores/mbtiles.h"
#include "inputs/tile_stores/tile_members.h"

namespace talus::mbtiles {
namespace {

Result<std::unique_ptr<Database>> open_database(const Source& file) {
  return Database::read(file, {"the MBTiles file", "", Code::invalid_field_value});
}

/// SQLite would take what is cut off for zeros.
Status check_length(const Source& file, Findings& findings) {
  ByteReader in(file.head());
  in.bytes(16);
  const std::uint64_t page = in.u16be();
  in.bytes(6);
  const auto changes = in.u32be();
  const std::uint64_t length = in.u32be() * (page == 1 ? 65536 : page);
  in.bytes(60);
  if (in.u32be() != changes || length == 0) return {};  // an old writer did not keep the count
  TRY(file.require(0, length, "the database"));
  if (const auto stray = TRY(first_nonzero(file, length))) {
    findings.warn(fail_at(*stray, Code::trailing_bytes,
                          "the MBTiles file goes on for {} after its end",
                          count_of(file.size() - length, "byte")));
  }
  return {};
}

class Reader final : public TileContainer {
 public:
  Status list(const Source& file, Findings& findings) {
    const auto database = TRY(open_database(file));
    Statement check = TRY(database->prepare("PRAGMA integrity_check(1)"));
    if (TRY(check.next()) && check.text(0) != "ok")
      return database->damaged(printable(check.text(0)));
    Statement format = TRY(database->prepare("SELECT value FROM metadata WHERE name = 'format'"));
    if (TRY(format.next())) {
      extension_ = tile_extension(format.text(0));
    } else {
      findings.warn(fail(Code::missing_required_field, "the MBTiles metadata names no format"));
    }
    // A plain table may have no index, and then only its row numbers find a tile quickly.
    has_row_numbers_ =
        TRY(database->integer(
            "SELECT count(*) FROM pragma_table_list('tiles') WHERE type = 'table' AND NOT wr")) > 0;
    Statement rows = TRY(database->prepare(
        fmt::format("SELECT zoom_level, tile_column, tile_row, length(tile_data), {} FROM tiles",
                    has_row_numbers_ ? "rowid" : "0")
            .c_str()));
    while (TRY(rows.next())) {
      const auto [zoom, x, row] = std::array{rows.integer(0), rows.integer(1), rows.integer(2)};
      if (zoom < 0 || zoom > kMostZoom || (x | row) >> zoom != 0) {
        return database->damaged(
            fmt::format("there is no tile with zoom {}, column {} and row {}", zoom, x, row));
      }
      if (tiles_.size() > file.size())
        return database->damaged("it yields more tiles than it has bytes");
      const auto narrow = [](std::int64_t number) { return static_cast<std::uint32_t>(number); };
      tiles_.push_back({{narrow(zoom), narrow(x), narrow((1 << zoom) - 1 - row)},
                        narrow(rows.integer(3)),
                        rows.integer(4)});
    }
    return {};
  }

  [[nodiscard]] std::size_t size() const override { return tiles_.size(); }
  [[nodiscard]] Member member(std::size_t index) const override {
    return {tile_path(tiles_[index].at, extension_), tiles_[index].length};
  }

  [[nodiscard]] Result<std::unique_ptr<MemberStream>> open(std::size_t index,
                                                           const Source& file) const override {
    const auto& [at, length, row_number] = tiles_[index];
    const auto database = TRY(open_database(file));
    Statement row =
        TRY(database->prepare(has_row_numbers_ ? "SELECT tile_data FROM tiles WHERE rowid = ?"
                                               : "SELECT tile_data FROM tiles WHERE zoom_level = ? "
                                                 "AND tile_column = ? AND tile_row = ?"));
    if (has_row_numbers_) {
      row.with(row_number);
    } else {
      row.with(std::int64_t{at.zoom}, std::int64_t{at.x}, (std::int64_t{1} << at.zoom) - 1 - at.y);
    }
    if (!TRY(row.next())) return database->damaged("a tile that it lists cannot be found");
    Buffer bytes(row.text(0).size());
    copy_bytes(as_bytes(row.text(0)), bytes.bytes());
    return stream_of(std::move(bytes), row.text(0).starts_with("\x1F\x8B"));
  }

 private:
  struct Tile {
    Xyz at;
    std::uint32_t length;
    std::int64_t row_number;
  };

  std::vector<Tile> tiles_;
  std::string_view extension_;
  bool has_row_numbers_ = false;
};

}  // namespace

Result<std::shared_ptr<const Container>> read(const Source& file, Findings& findings) {
  TRY(check_length(file, findings));
  const auto reader = std::make_shared<Reader>();
  TRY(reader->list(file, findings));
  return reader;
}

}  // namespace talus::mbtiles
