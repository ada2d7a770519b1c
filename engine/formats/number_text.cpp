#include "formats/number_text.h"

#include <fast_float/fast_float.h>

#include "core/byte_reader.h"

namespace talus {
namespace {

void narrow_characters(Bytes wide, bool is_big_endian, MutableBytes out) {
  ByteReader in(wide);
  for (std::byte& character : out) {
    const std::uint16_t unit = is_big_endian ? in.u16be() : in.u16le();
    character = static_cast<std::byte>(unit < 0x80 ? unit : '?');
  }
}

}  // namespace

PlainText::PlainText(const Source& file)
    : Source({}), file_(file), start_(start_of_text(as_text(file.head()))) {
  const Bytes head = file.head().subspan(start_.mark_length);
  if (!start_.is_utf16) {
    set_contents(head, file.size() - start_.mark_length);
    return;
  }
  narrow_characters(head, start_.is_big_endian, head_.reset(std::min(head.size() / 2, kHeadSize)));
  set_contents(head_.bytes(), (file.size() - start_.mark_length) / 2);
}

Status PlainText::fetch(std::uint64_t offset, MutableBytes out) const {
  if (!start_.is_utf16) return file_.read(in_file(offset), out);
  Buffer room;
  narrow_characters(TRY(file_.view(in_file(offset), 2 * out.size(), room)), start_.is_big_endian,
                    out);
  return {};
}

std::optional<double> take_number(std::string_view& text, bool allows_comma) {
  const std::string_view digits = text.substr(text.starts_with('+') ? 1 : 0);
  double value = 0;
  auto parsed = fast_float::from_chars(digits.begin(), digits.end(), value);
  if (allows_comma && parsed.ptr != digits.end() && *parsed.ptr == ',') [[unlikely]] {
    parsed = fast_float::from_chars_advanced(
        digits.begin(), digits.end(), value,
        fast_float::parse_options(fast_float::chars_format::general, ','));
  }
  if (parsed.ec == std::errc()) [[likely]] {
    text = {parsed.ptr, digits.end()};
    return value;
  }
  constexpr std::string_view kNull = "null";
  if (!equals_any_case(text.substr(0, kNull.size()), kNull)) return std::nullopt;
  text.remove_prefix(kNull.size());
  return NAN;
}

DType float_type_for(const Input& input) {
  if (input.options.input_dtype != DType::float64) return DType::float32;
  input.findings.heed(Flag::input_dtype);
  return DType::float64;
}

Result<bool> ends_abruptly(const PlainText& text) {
  Buffer room;
  return text.size() > 0 && TRY(text.view(text.size() - 1, 1, room))[0] > std::byte{' '};
}

Status warn_of_short_ending(const PlainText& text, std::size_t stride, Findings& findings) {
  if (!TRY(ends_abruptly(text))) return {};
  const std::uint64_t length = std::min<std::uint64_t>(text.size(), kKiB);
  Buffer room;
  std::string tail(as_text(TRY(text.view(text.size() - length, length, room))));
  std::ranges::replace_if(
      tail, [](char c) { return c == ';' || c == ','; }, ' ');
  const auto words = words_of(tail);
  if (words.size() > stride && words.back().size() < words[words.size() - 1 - stride].size()) {
    findings.warn(fail_at(text.in_file(text.size()), Code::missing_end_marker,
                          R"(no line end follows the last number, "{}", which may be cut)",
                          printable(words.back())));
  }
  return {};
}

}  // namespace talus
