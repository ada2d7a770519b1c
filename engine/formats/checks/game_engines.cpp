// Unreal's packages and Godot's resources. Both end with the tag that they begin with.

#include "core/path.h"
#include "formats/checks/checks.h"
#include "formats/checks/chunks.h"

namespace talus::checks {
namespace {

Status require_tag_at_end(const Source& source) {
  StreamReader stream(source);
  const std::string tag(TRY(stream.take(4, "the tag")).text(4));
  TRY(source.require(0, 2 * tag.size(), "the tag"));
  TRY(skip_to(stream, source.size() - tag.size(), "the content"));
  if (TRY(stream.take(4, "the tag")).text(4) == tag) return {};
  return fail_at(source.size(), Code::truncated, "the file lacks the tag at its end");
}

/// From the summary of a package of Unreal Engine 4 or 5.
Result<std::uint64_t> size_of_unreal_header(const Source& source) {
  constexpr std::int32_t kFirstWithSavedHash = 1016;
  constexpr std::uint64_t kCustomVersionBytes = 20;
  StreamReader stream(source, 4);
  const std::int32_t layout = TRY(stream.take(4, "the summary")).i32le();
  if (layout > -6 || layout < -9) return beyond_check();
  ByteReader versions = TRY(stream.take(layout <= -8 ? 16 : 12, "the summary"));
  versions.bytes(8);
  const std::int32_t version_of_5 = layout <= -8 ? versions.i32le() : 0;
  const bool has_saved_hash = version_of_5 >= kFirstWithSavedHash || layout == -9;
  const std::uint64_t between =
      has_saved_hash ? 20 : TRY(stream.take(4, "the summary")).u32le() * kCustomVersionBytes;
  TRY(stream.skip(between, "the summary"));
  return TRY(stream.take(4, "the summary")).u32le();
}

}  // namespace

Status check_unreal(const Input& input) {
  const std::uint64_t header = TRY(size_of_unreal_header(input.source));
  // A cooked package has only its header here, and the rest in a .uexp file.
  const bool is_cooked =
      header == input.source.size() ||
      (input.sidecars != nullptr && input.sidecars->has(before_last_dot(input.name), ".uexp"));
  if (!is_cooked) return require_tag_at_end(input.source);
  return StreamReader(input.source).skip(std::max(header, input.source.size()), "the header");
}

Status check_godot(const Input& input) { return require_tag_at_end(input.source); }

}  // namespace talus::checks
