#include "formats/tiff/unfinished.h"

#include "core/byte_reader.h"
#include "core/text.h"

namespace talus::tiff {
namespace {

/// Adds the directory and the values of its tags. False if it has directories below it that hold
/// no image, whose bytes are then unknown.
Result<bool> add_directory(const Source& source, const Layout& layout, bool is_big_tiff,
                           Footprint& used) {
  const std::size_t word_size = is_big_tiff ? 8 : 4;
  const auto word = [&](ByteReader& in) -> std::uint64_t {
    return is_big_tiff ? in.number<std::uint64_t>(layout.endian)
                       : in.number<std::uint32_t>(layout.endian);
  };
  StreamReader stream(source, layout.directory);
  ByteReader start = TRY(stream.take(is_big_tiff ? 8 : 2, "a directory"));
  for (auto left = is_big_tiff ? word(start) : start.number<std::uint16_t>(layout.endian); left > 0;
       --left) {
    ByteReader entry = TRY(stream.take(4 + 2 * word_size, "a directory"));
    const auto tag = entry.number<std::uint16_t>(layout.endian);
    if (tag == TIFFTAG_EXIFIFD || tag == TIFFTAG_GPSIFD) return false;
    const auto type =
        std::min<std::uint16_t>(entry.number<std::uint16_t>(layout.endian), TIFF_IFD8);
    const std::uint64_t length =
        saturating_product(word(entry), TIFFDataWidth(static_cast<TIFFDataType>(type)));
    if (length > word_size) used.add(word(entry), length);
  }
  used.add(layout.directory, stream.offset() + word_size - layout.directory);
  return true;
}

}  // namespace

Status check_finished(const Input& input, std::span<const std::unique_ptr<Image>> images,
                      bool is_big_tiff) {
  std::uint64_t absent = 0;
  for (const auto& image : images) absent += image->absent_blocks();
  if (absent == 0) return {};

  Footprint used;
  for (const auto& image : images) {
    if (!TRY(add_directory(input.source, image->layout(), is_big_tiff, used))) return {};
  }
  const std::uint64_t directories = used.bytes;
  for (const auto& image : images) image->add_blocks(used);

  constexpr std::uint64_t kPadding = 8;  // a cloud-optimized file repeats four bytes after a block
  const std::uint64_t size = input.source.size();
  const std::string lack = count_of(absent, images[0]->layout().tiled ? "tile" : "strip");
  if (size > saturating_sum(used.end, kPadding)) {
    return fail_at(
        used.end, Code::truncated,
        "the file lacks {}, and ends in {} that nothing refers to, so its writer did not finish",
        lack, count_of(size - used.end, "byte"));
  }
  // Editing a file leaves its old directories and blocks behind too, so this is less sure.
  if (size > saturating_sum(used.bytes, used.bytes, directories)) {
    input.findings.warn(fail(
        Code::inconsistent_field,
        "the file lacks {}, and has {} that nothing refers to; its writer may not have finished",
        lack, count_of(size - used.bytes, "byte")));
  }
  return {};
}

}  // namespace talus::tiff
