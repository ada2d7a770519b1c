#include "formats/checks/glb_content.h"

#include "core/byte_reader.h"
#include "formats/checks/companions.h"
#include "formats/registry.h"

namespace talus::glb {
namespace {

using checks::count_in;
using checks::item_of;

/// A part of a source, as a file of its own.
class Excerpt final : public Source {
 public:
  Excerpt(const Source& whole, ByteRange range) : Source({}), whole_(whole), range_(range) {}

  Status read_head() {
    set_contents(TRY(whole_.view(range_.offset, std::min(range_.length, kBlockSize), room_)),
                 range_.length);
    return {};
  }
  [[nodiscard]] bool prefers_order() const override { return whole_.prefers_order(); }

 private:
  Status fetch(std::uint64_t offset, MutableBytes out) const override {
    return whole_.read(range_.offset + offset, out);
  }

  const Source& whole_;
  ByteRange range_;
  Buffer room_;
};

/// Empty unless the view lies within the chunk.
ByteRange range_of_view(const Value& model, const Value& index, ByteRange chunk) {
  const Value& view = item_of(model["bufferViews"], index);
  const ByteRange range{chunk.offset + count_in(view["byteOffset"]), count_in(view["byteLength"])};
  const bool is_inside =
      count_in(view["buffer"]) == 0 && item_of(model["buffers"], 0)["uri"].is_null();
  return is_inside && range.end() <= chunk.end() ? range : ByteRange{};
}

Status check_picture(const Input& model, ByteRange range) {
  Excerpt bytes(model.source, range);
  TRY(bytes.read_head());
  const std::string_view start = as_text(bytes.head()).substr(0, 64);
  if (start.size() == 64 && start.find_first_not_of('\0') == std::string_view::npos)
    return fail_at(0, Code::invalid_magic, "it begins with zeros");
  const bool is_png = start.starts_with("\x89PNG");
  if (!is_png && !start.starts_with("\xFF\xD8\xFF")) return {};
  const ReadOptions options;
  Findings findings;
  const Input input{.source = bytes,
                    .options = options,
                    .memory = model.memory,
                    .findings = findings,
                    .context = model.context};
  Status status = model.memory.lend(
      [&]() -> Status { return TRY(find_format(is_png ? "png" : "jpeg")->open(input))->verify(); });
  // Exporters pad a PNG, which is all that it could be warned of.
  if (!is_png && !findings.empty()) {
    findings[0].message.insert(0, "one of its pictures: ");
    model.findings.push_back(findings[0]);
  }
  return !status && status.error().code == Code::limit_exceeded &&
                 status.error().reaction == Reaction::fail
             ? Status()
             : status;
}

Result<std::uint64_t> start_of_last_zeros(const Source& source, ByteRange chunk) {
  Buffer room;
  for (std::uint64_t end = chunk.end(), step = kKiB; end > chunk.offset; step = kBlockSize) {
    const std::uint64_t start = end - std::min(step, end - chunk.offset);
    const std::size_t last =
        as_text(TRY(source.view(start, end - start, room))).find_last_not_of('\0');
    if (last != std::string_view::npos) return start + last + 1;
    end = start;
  }
  return chunk.offset;
}

/// An accessor may state the bounds of its numbers, and a mesh has more than one corner.
Status check_last_zeros(const Input& input, const Value& model, ByteRange chunk) {
  constexpr std::uint64_t kFewestBytes = 512;
  const std::uint64_t zeros = TRY(start_of_last_zeros(input.source, chunk));
  if (chunk.end() - zeros < kFewestBytes) return {};
  const auto is_zeroed = [&](const Value& accessor) {
    const ByteRange view = range_of_view(model, accessor["bufferView"], chunk);
    return view.length > 0 && view.offset + count_in(accessor["byteOffset"]) >= zeros &&
           accessor["sparse"].is_null() && count_in(accessor["count"]) > 3;
  };
  bool is_lost = std::ranges::any_of(model["accessors"].items(), [&](const Value& accessor) {
    return is_zeroed(accessor) &&
           std::ranges::any_of(accessor["max"].items(),
                               [](const Value& bound) { return bound.number().value_or(0) != 0; });
  });
  for (const Value& mesh : model["meshes"].items()) {
    for (const Value& primitive : mesh["primitives"].items())
      is_lost = is_lost || is_zeroed(item_of(model["accessors"], primitive["indices"]));
  }
  if (!is_lost) return {};
  return fail_at(zeros, Code::invalid_field_value,
                 "the model ends in zeros where its JSON states other numbers");
}

}  // namespace

Status check_content(const Input& input, const Value& model, ByteRange chunk) {
  std::vector<ByteRange> pictures;
  for (const Value& image : model["images"].items())
    pictures.push_back(range_of_view(model, image["bufferView"], chunk));
  std::ranges::sort(pictures, {}, &ByteRange::offset);
  StreamReader stream(input.source, chunk.offset);
  for (const ByteRange& picture : pictures) {
    if (picture.length == 0 || picture.offset < stream.offset()) continue;
    TRY(stream.skip(picture.offset - stream.offset(), "a chunk"));
    if (Status status = check_picture(input, picture); !status) {
      status.error().offset = picture.offset + status.error().offset.value_or(0);
      status.error().message.insert(0, "one of its pictures: ");
      return status;
    }
    stream.seek(picture.end());
  }
  TRY(stream.skip(chunk.end() - stream.offset(), "a chunk"));
  return check_last_zeros(input, model, chunk);
}

}  // namespace talus::glb
