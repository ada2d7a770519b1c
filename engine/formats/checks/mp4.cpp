// MP4, QuickTime and their kin, after ISO/IEC 14496-12: a chain of boxes, some with boxes in them.

#include "formats/checks/checks.h"
#include "formats/checks/chunks.h"
#include "formats/signatures.h"

namespace talus::checks {
namespace {

constexpr std::size_t kBoxHeaderBytes = 8;

bool is_among(std::string_view name, std::initializer_list<std::string_view> names) {
  return std::ranges::count(names, name) > 0;
}

Result<Chunk> read_box_header(StreamReader& stream, std::uint64_t end) {
  const std::uint64_t start = stream.offset();
  ByteReader in = TRY(stream.take(kBoxHeaderBytes, "a box"));
  std::uint64_t size = in.u32be();
  std::string name(in.text(4));
  if (size == 1) size = TRY(stream.take(8, "a box")).number<std::uint64_t>(std::endian::big);
  if (size == 0) size = end - start;
  const std::uint64_t header = stream.offset() - start;
  if (size < header || std::ranges::any_of(name, [](unsigned char c) { return c < ' '; }))
    return fail_at(start, Code::invalid_field_value, "no box begins where the one before ends");
  return Chunk{std::move(name), size - header};
}

Status check_inner_boxes(StreamReader& stream, const Chunk& box, int depth) {
  if (depth > 8 || !is_among(box.name, {"moov", "trak", "mdia", "minf", "stbl", "moof", "traf"}))
    return {};
  const std::uint64_t end = stream.offset() + box.length;
  return walk_chunks(
      stream, end,
      [&]() -> Result<Chunk> {
        // QuickTime may end a list with a few zeros.
        if (end - stream.offset() <= kBoxHeaderBytes) return Chunk{"", 0, true};
        return read_box_header(stream, end);
      },
      [&](const Chunk& inner) { return check_inner_boxes(stream, inner, depth + 1); });
}

}  // namespace

Status check_mp4(const Input& input) {
  const std::uint64_t end = input.source.size();
  StreamReader stream(input.source);
  bool has_index = false;
  bool has_media = false;
  TRY(walk_chunks(
      stream, end,
      [&]() -> Result<Chunk> {
        const std::uint64_t start = stream.offset();
        Result<Chunk> box = read_box_header(stream, end);
        const bool is_box = box && (box->length <= stream.remaining() ||
                                    is_among(box->name, {"mdat", "moov", "moof", "mfra", "free"}));
        if (is_box || !has_index || !has_media || (!box && box.error().code == Code::io_error))
          return box;
        // Cameras and taggers append data of their own.
        note_trailing_bytes(input, start);
        return Chunk{"", stream.remaining(), true};
      },
      [&](const Chunk& box) {
        has_index = has_index || is_among(box.name, {"moov", "moof", "meta"});
        has_media = has_media || box.name == "mdat";
        return check_inner_boxes(stream, box, 0);
      }));
  if (has_index) return {};
  return fail_at(end, Code::truncated, R"(the file ends without its "moov" box)");
}

}  // namespace talus::checks
