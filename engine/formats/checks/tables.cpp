// Shapefiles, dBASE tables and SQLite databases, whose headers count their records or pages.

#include "core/path.h"
#include "core/text.h"
#include "formats/checks/checks.h"
#include "formats/checks/chunks.h"
#include "store/database.h"
#include "store/posix.h"

namespace talus::checks {
namespace {

/// Shapefiles count their lengths in words of two bytes.
std::uint64_t bytes_in_words(ByteReader& in) { return 2 * std::uint64_t{in.u32be()}; }

Status check_shapes(StreamReader& stream, std::uint64_t end) {
  return walk_chunks(stream, end, [&]() -> Result<Chunk> {
    const std::uint64_t start = stream.offset();
    ByteReader in = TRY(stream.take(8, "a shape"));
    in.u32be();
    const std::uint64_t length = bytes_in_words(in);
    if (length >= 4) return Chunk{"shape", length};
    return fail_at(start, Code::invalid_payload_length,
                   "no shape begins where the one before ends");
  });
}

}  // namespace

Status check_shapefile(const Input& input) {
  StreamReader stream(input.source);
  ByteReader header = TRY(stream.take(100, "the header"));
  header.bytes(24);
  const std::uint64_t end = bytes_in_words(header);
  TRY(input.source.require(0, end, "the last shape"));
  if (ends_with_any_case(input.name, ".shx")) return skip_rest(stream);
  for (const std::string_view extension : {".shx", ".dbf"}) {
    const std::string_view stem = before_last_dot(input.name);
    if (input.sidecars != nullptr && !input.source.is_distant() &&
        !input.sidecars->has(stem, extension))
      input.findings.warn(fail(Code::file_missing, "its {}{} is not there", stem, extension));
  }
  // Editors leave gaps between shapes, which readers pass over by way of the index.
  if (Status chained = check_shapes(stream, end); !chained) {
    if (chained.error().code == Code::io_error) return chained;
    input.findings.warn(fail_at(chained.error().offset, Code::inconsistent_field,
                                "the shapes do not follow each other, so some may be damaged"));
  }
  return skip_rest(stream);
}

Status check_dbase(const Input& input) {
  StreamReader stream(input.source);
  ByteReader header = TRY(stream.take(32, "the header"));
  header.u16le();
  const bool has_date = header.u8() <= 12 && header.u8() <= 31;
  const std::uint64_t records = header.u32le();
  const std::uint64_t first = header.u16le();
  const std::uint64_t length = header.u16le();
  if (!has_date || first < stream.offset() || length == 0) return beyond_check();
  TRY(input.source.require(first, records * length, "the last record"));
  TRY(skip_to(stream, first, "the header"));
  for (std::uint64_t record = 0; record < records; ++record) {
    const std::uint64_t start = stream.offset();
    // A record begins with a space or a star, and nearly all its fields are text.
    if (as_text(TRY(stream.take(length, "a record")).rest()).find_first_not_of('\0') !=
        std::string_view::npos)
      continue;
    input.findings.warn(fail_at(start, Code::inconsistent_field, "a record is all zeros"));
    break;
  }
  return skip_rest(stream);
}

Status check_sqlite(const Input& input) {
  constexpr std::uint64_t kSmallestPage = 512;
  // While a log or a journal lies beside it, the file alone may be in any state.
  const bool is_in_use =
      input.is_on_disk &&
      std::ranges::any_of(std::array{"-wal", "-journal"}, [&](const char* suffix) {
        return stamp_of(std::string(input.path) + suffix).value_or(FileStamp{}).size > 0;
      });
  if (is_in_use) return beyond_check();
  const std::uint64_t length = TRY(length_of_database(input.source));
  return StreamReader(input.source)
      .skip(divide_up(length, kSmallestPage) * kSmallestPage, "the last page");
}

}  // namespace talus::checks
