// DDS and KTX2, whose headers imply how long the file is.

#include "formats/checks/checks.h"
#include "formats/checks/chunks.h"

namespace talus::checks {
namespace {

/// Compressed formats have squares of four pixels a side.
struct TexelBlock {
  std::uint32_t side = 1;
  std::uint32_t bits = 0;  ///< 0 if the format is unknown
};

TexelBlock block_of_dxgi(std::uint32_t format) {
  struct Run {
    std::uint32_t last;
    TexelBlock block;
  };
  constexpr auto kRuns = std::to_array<Run>({{0, {}},
                                             {4, {1, 128}},
                                             {8, {1, 96}},
                                             {22, {1, 64}},
                                             {47, {1, 32}},
                                             {59, {1, 16}},
                                             {65, {1, 8}},
                                             {66, {1, 1}},
                                             {67, {1, 32}},
                                             {69, {1, 16}},
                                             {72, {4, 64}},
                                             {78, {4, 128}},
                                             {81, {4, 64}},
                                             {84, {4, 128}},
                                             {86, {1, 16}},
                                             {93, {1, 32}},
                                             {99, {4, 128}}});
  const auto* run = std::ranges::lower_bound(kRuns, format, {}, &Run::last);
  return run != kRuns.end() ? run->block : TexelBlock{};
}

TexelBlock block_of_code(std::string_view code) {
  const auto is_among = [&](std::initializer_list<std::string_view> codes) {
    return std::ranges::count(codes, code) > 0;
  };
  if (is_among({"DXT1", "ATI1", "BC4U", "BC4S"})) return {4, 64};
  if (is_among({"DXT2", "DXT3", "DXT4", "DXT5", "ATI2", "BC5U", "BC5S"})) return {4, 128};
  switch (ByteReader(as_bytes(code)).u32le()) {  // Direct3D 9's own numbers
    case 111: return {1, 16};
    case 112:
    case 114: return {1, 32};
    case 36:
    case 110:
    case 113:
    case 115: return {1, 64};
    case 116: return {1, 128};
    default: return {};
  }
}

}  // namespace

Status check_dds(const Input& input) {
  constexpr std::uint32_t kHasCode = 0x4;
  constexpr std::uint32_t kFaces = 0xFC00;
  constexpr std::uint32_t kIsVolume = 0x200000;
  StreamReader stream(input.source);
  ByteReader in = TRY(stream.take(128, "the header"));
  in.bytes(12);
  const auto [height, width, pitch] = in.triple<std::uint32_t>();
  const std::uint32_t stated_depth = in.u32le();
  const std::uint32_t levels = std::clamp(in.u32le(), 1U, 32U);
  in.bytes(48);
  const bool has_code = (in.u32le() & kHasCode) != 0;
  const std::string code(in.text(4));
  TexelBlock block{1, in.u32le()};
  in.bytes(20);
  const std::uint32_t shape = in.u32le();
  const std::uint32_t depth = (shape & kIsVolume) != 0 ? stated_depth : 1;
  std::uint64_t images = std::max(std::popcount(shape & kFaces), 1);
  if (has_code) block = block_of_code(code);
  if (has_code && code == "DX10") {
    ByteReader more = TRY(stream.take(20, "the header"));
    const auto [format, dimension, flags] = more.triple<std::uint32_t>();
    block = block_of_dxgi(format);
    images = std::uint64_t{std::max(more.u32le(), 1U)} * ((flags & 4) != 0 ? 6 : 1);
  }
  if (block.bits == 0) return beyond_check();

  std::uint64_t due = 0;
  bool ends_with_level = false;
  for (std::uint32_t level = 0; level < levels; ++level) {
    const auto blocks = [&](std::uint32_t side) {
      return divide_up(std::max(side >> level, 1U), block.side);
    };
    const std::uint64_t slice =
        saturating_product(divide_up(blocks(width) * block.bits, 8), blocks(height));
    due = saturating_sum(due, saturating_product(slice, std::max(depth >> level, 1U), images));
    ends_with_level = ends_with_level || due == stream.remaining();
  }
  // Some writers state more of the small levels than they store, or round those down.
  if (due > stream.remaining() &&
      (ends_with_level || (levels > 1 && due - stream.remaining() <= 32 * images))) {
    input.findings.warn(fail(Code::inconsistent_field, "it has fewer mipmaps than it states"));
  } else {
    TRY(input.source.require(stream.offset(), due, "the texture"));
  }
  return skip_rest(stream);
}

Status check_ktx2(const Input& input) {
  StreamReader stream(input.source);
  ByteReader header = TRY(stream.take(80, "the header"));
  header.bytes(40);
  const std::uint32_t levels = std::max(header.u32le(), 1U);
  for (std::uint32_t level = 0; level < levels; ++level) {
    const auto [offset, length, unpacked] =
        TRY(stream.take(24, "the list of levels")).triple<std::uint64_t>();
    if (offset < stream.offset())
      return fail_at(stream.offset(), Code::invalid_field_value, "a level lies within the header");
    TRY(input.source.require(offset, length, "a level"));
  }
  return skip_rest(stream);
}

}  // namespace talus::checks
