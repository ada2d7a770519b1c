// OpenType and WOFF. Each table has a checksum, which is the sum of its big-endian 32-bit words.
// Some writers get those wrong. But a font also has a sum over all its bytes, and if that is off by
// just as much as its tables are, they have changed since they were written.

#include <map>

#include "core/text.h"
#include "formats/checks/checks.h"
#include "formats/checks/chunks.h"
#include "formats/signatures.h"

namespace talus::checks {
namespace {

constexpr std::uint32_t kSumOfFont = 0xB1B0AFBA;
/// The word of the table "head" that makes that sum come out. The table's own sum leaves it out.
constexpr ByteRange kAdjustment{8, 4};

struct FontTable {
  std::string tag;
  ByteRange range;
  std::uint32_t checksum = 0;
  std::uint64_t unpacked = 0;  ///< in WOFF

  [[nodiscard]] bool has_adjustment() const {
    return tag == "head" && std::max(range.length, unpacked) >= kAdjustment.end();
  }
};

/// `offset` tells where in its word the first byte lies.
std::uint32_t sum_of_words(Bytes bytes, std::uint64_t offset = 0) {
  std::uint32_t sum = 0;
  for (ByteReader in(bytes, offset); !in.at_end();) {
    const std::uint64_t place = in.offset() % 4;
    sum += place == 0 && in.rest().size() >= 4 ? in.u32be()
                                               : std::uint32_t{in.u8()} << (24 - 8 * place);
  }
  return sum;
}

Result<std::vector<FontTable>> read_directories(const Input& input) {
  constexpr std::size_t kMostTables = 4096;
  StreamReader stream(input.source);
  std::vector<std::uint64_t> fonts{0};
  if (ByteReader header = TRY(stream.take(12, "the header")); header.text(4) == "ttcf") {
    header.u32be();
    const std::uint32_t count = header.u32be();
    if (count > kMostTables)
      return fail_at(8, Code::invalid_field_value, "it states {} fonts", count);
    fonts.resize(count);
    for (std::uint64_t& font : fonts) font = TRY(stream.take(4, "the list of fonts")).u32be();
  }
  std::vector<FontTable> tables;
  for (const std::uint64_t font : fonts) {
    stream.seek(font);
    const int count = ByteReader(TRY(stream.take(12, "the header")).rest().subspan(4)).u16be();
    for (int index = 0; index < count && tables.size() < kMostTables; ++index) {
      ByteReader row = TRY(stream.take(16, "the list of tables"));
      FontTable& table = tables.emplace_back(FontTable{std::string(row.text(4))});
      table.checksum = row.u32be();
      table.range = {row.u32be(), row.u32be()};
      TRY(input.source.require(table.range.offset, table.range.length,
                               fmt::format(R"(the table "{}")", printable(table.tag))));
    }
  }
  return tables;
}

/// The sums of all bytes before each place where a table begins or ends, in one read.
Result<std::map<std::uint64_t, std::uint32_t>> running_sums(const Source& source,
                                                            std::span<const FontTable> tables) {
  std::map<std::uint64_t, std::uint32_t> sums{{source.size(), 0}};
  for (const FontTable& table : tables) {
    sums[table.range.offset] = sums[table.range.end()] = 0;
    if (table.has_adjustment())
      sums[table.range.offset + kAdjustment.offset] = sums[table.range.offset + kAdjustment.end()] =
          0;
  }
  StreamReader stream(source);
  std::uint32_t sum = 0;
  std::uint64_t summed = 0;
  for (auto& [place, sum_before] : sums) {
    TRY(stream.scan(place - summed, "a table", [&](Bytes part) {
      sum += sum_of_words(part, std::exchange(summed, summed + part.size()));
      return Status();
    }));
    sum_before = sum;
  }
  return sums;
}

Failure wrong_checksum(const FontTable& table) {
  return fail_at(table.range.offset, Code::payload_checksum_mismatch,
                 R"(the table "{}" does not have its checksum)", printable(table.tag));
}

}  // namespace

Status check_font(const Input& input) {
  const std::vector<FontTable> tables = TRY(read_directories(input));
  if (tables.empty()) return fail_at(4, Code::missing_required_field, "the font has no tables");
  auto sums = TRY(running_sums(input.source, tables));
  const FontTable* wrong = nullptr;
  std::uint32_t excess = 0;
  for (const FontTable& table : tables) {
    const std::uint64_t start = table.range.offset;
    std::uint32_t sum = sums[table.range.end()] - sums[start];
    if (start % 4 != 0 || sum == table.checksum) continue;
    if (table.has_adjustment())
      sum -= sums[start + kAdjustment.end()] - sums[start + kAdjustment.offset];
    if (sum != table.checksum && wrong == nullptr) wrong = &table;
    excess += sum - table.checksum;
  }
  const std::uint32_t total_excess = sums[input.source.size()] - kSumOfFont;
  if (wrong == nullptr || total_excess == 0) return {};
  if (excess == total_excess || excess == -total_excess) return wrong_checksum(*wrong);
  input.findings.warn(wrong_checksum(*wrong));
  return {};
}

Status check_woff(const Input& input) {
  StreamReader stream(input.source);
  ByteReader header = TRY(stream.take(44, "the header"));
  const bool is_woff2 = header.text(4) == "wOF2";
  header.u32be();
  const std::uint64_t length = header.u32be();
  TRY(input.source.require(0, length, "the font"));
  note_trailing_bytes(input, std::max(length, divide_up(length, 4) * 4));
  if (is_woff2) return skip_rest(stream);  // it has no checksums

  std::vector<FontTable> tables(header.u16be());
  for (FontTable& table : tables) {
    ByteReader row = TRY(stream.take(20, "the list of tables"));
    table.tag = row.text(4);
    table.range = {row.u32be(), row.u32be()};
    table.unpacked = row.u32be();
    table.checksum = row.u32be();
  }
  std::ranges::sort(tables, {}, [](const FontTable& table) { return table.range.offset; });
  ZlibChecker zlib(input.memory);
  for (const FontTable& table : tables) {
    if (table.range.length == 0) continue;
    if (table.range.offset < stream.offset())
      return fail_at(table.range.offset, Code::invalid_field_value, "two tables overlap");
    TRY(skip_to(stream, table.range.offset, "a table"));
    if (table.range.length < table.unpacked) {
      TRY(zlib.inflate_next(stream, table.range.length, table.unpacked, "a table"));
      continue;
    }
    std::uint32_t sum = 0;
    std::uint64_t summed = 0;
    TRY(stream.scan(table.range.length, "a table", [&](Bytes part) {
      sum += sum_of_words(part, std::exchange(summed, summed + part.size()));
      return Status();
    }));
    if (sum != table.checksum && !table.has_adjustment())
      input.findings.warn(wrong_checksum(table));
  }
  return skip_rest(stream);
}

}  // namespace talus::checks
