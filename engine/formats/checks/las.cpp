// Point clouds, after the ASPRS's LAS 1.4. Compressed points begin with the offset of their table
// of chunks, which lies behind them.

#include "formats/checks/checks.h"
#include "formats/checks/chunks.h"

namespace talus::checks {
namespace {

/// Returns whether the points are compressed in chunks.
Result<bool> read_las_records(StreamReader& stream, std::uint32_t count, std::uint64_t end) {
  constexpr std::uint64_t kHeaderBytes = 54;
  bool has_chunks = false;
  // Some writers count more records than they store.
  for (; count > 0 && stream.offset() + kHeaderBytes <= end; --count) {
    ByteReader header = TRY(stream.take(kHeaderBytes, "a record"));
    header.u16le();
    const bool is_of_laszip = header.text(16).starts_with("laszip encoded");
    header.u16le();
    const std::uint64_t length = std::min<std::uint64_t>(header.u16le(), end - stream.offset());
    const std::uint16_t compressor = TRY(stream.take(length, "a record")).u16le();
    if (is_of_laszip) has_chunks = compressor >= 2;
  }
  return has_chunks;
}

Status check_chunk_table(const Input& input, StreamReader& stream) {
  const std::uint64_t start = stream.offset();
  std::uint64_t table = TRY(stream.take(8, "the points")).u64le();
  // A writer that cannot seek puts the offset last.
  if (table == UINT64_MAX) table = ByteReader(as_bytes(TRY(tail_of(input.source, 8)))).u64le();
  if (table <= start) {
    input.findings.warn(fail_at(start, Code::missing_end_marker,
                                "the points have no table of chunks, so they may be cut"));
    return {};
  }
  TRY(skip_to(stream, table, "the table of chunks"));
  ByteReader header = TRY(stream.take(8, "the table of chunks"));
  if (header.u32le() == 0 && header.u32le() > 0) return {};
  return fail_at(table, Code::invalid_field_value, "the table of chunks is not where it should be");
}

}  // namespace

Status check_las(const Input& input) {
  constexpr std::uint64_t kOldHeaderBytes = 227;
  constexpr std::uint64_t kNewHeaderBytes = 375;
  StreamReader stream(input.source);
  ByteReader in = TRY(stream.take(kOldHeaderBytes, "the header"));
  in.bytes(25);
  const bool is_1_4 = in.u8() >= 4;
  in.bytes(68);
  const std::uint64_t header_bytes = in.u16le();
  const std::uint64_t first_point = in.u32le();
  const std::uint32_t records = in.u32le();
  const bool is_compressed = in.u8() >= 64;
  const std::uint64_t point_bytes = in.u16le();
  std::uint64_t points = in.u32le();
  std::uint64_t first_extended = 0;
  std::uint32_t extended = 0;
  if (is_1_4 && header_bytes >= kNewHeaderBytes) {
    ByteReader more = TRY(stream.take(kNewHeaderBytes - kOldHeaderBytes, "the header"));
    more.u64le();
    first_extended = more.u64le();
    extended = more.u32le();
    if (points == 0) points = more.u64le();
  }
  TRY(skip_to(stream, header_bytes, "the header"));
  const bool has_chunks = TRY(read_las_records(stream, records, first_point));
  TRY(skip_to(stream, first_point, "the records"));
  if (!is_compressed) {
    TRY(stream.skip(saturating_product(points, point_bytes), "the last point"));
  } else if (points > 0) {
    if (!has_chunks) return beyond_check();
    TRY(check_chunk_table(input, stream));
  }
  for (; extended > 0 && first_extended >= first_point; --extended) {
    TRY(skip_to(stream, first_extended, "an extended record"));
    ByteReader header = TRY(stream.take(60, "an extended record"));
    header.bytes(20);
    TRY(stream.skip(header.u64le(), "an extended record"));
  }
  return skip_rest(stream);
}

}  // namespace talus::checks
