#include "core/text.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <ctime>

namespace talus {

static_assert(kCodeNames[static_cast<int>(Code::file_changed)] == "FILE_CHANGED");

std::string_view name_of(Code code) { return kCodeNames.at(static_cast<std::size_t>(code)); }

namespace {

constexpr char32_t kReplacement = 0xFFFD;

unsigned byte_at(std::string_view text, std::size_t index) {
  return index < text.size() ? static_cast<unsigned char>(text[index]) : 0;
}

char32_t code_point_of(std::string_view sequence) {
  if (sequence.size() == 1) return byte_at(sequence, 0);
  char32_t point = byte_at(sequence, 0) & (0x7FU >> sequence.size());
  for (std::size_t i = 1; i < sequence.size(); ++i) {
    point = point << 6 | (byte_at(sequence, i) & 0x3F);
  }
  return point;
}

void append_utf8(std::string& text, char32_t point) {
  const int following = point < 0x80 ? 0 : point < 0x800 ? 1 : point < 0x10000 ? 2 : 3;
  constexpr std::array<unsigned, 4> kLead{0x00, 0xC0, 0xE0, 0xF0};
  text += static_cast<char>(kLead[following] | point >> (6 * following));
  for (int i = following - 1; i >= 0; --i) {
    text += static_cast<char>(0x80 | (point >> (6 * i) & 0x3F));
  }
}

std::string from_utf16(std::string_view bytes, bool big_endian) {
  const auto unit_at = [&](std::size_t at) -> char32_t {
    return byte_at(bytes, at + (big_endian ? 0 : 1)) << 8 |
           byte_at(bytes, at + (big_endian ? 1 : 0));
  };
  std::string text;
  for (std::size_t at = 0; at + 1 < bytes.size(); at += 2) {
    char32_t point = unit_at(at);
    if ((point & 0xFC00) == 0xD800 && (unit_at(at + 2) & 0xFC00) == 0xDC00) {
      at += 2;
      point = 0x10000 + ((point & 0x3FF) << 10 | (unit_at(at) & 0x3FF));
    }
    append_utf8(text, (point & ~0x7FFU) == 0xD800 ? kReplacement : point);
  }
  return text;
}

bool is_harmless(char32_t point) {
  const bool control = point < 0x20 || (point >= 0x7F && point < 0xA0);
  const bool layout = (point >= 0x2028 && point <= 0x202E) || (point >= 0x2066 && point <= 0x2069);
  return !control && !layout && point != 0xFFFE && point != 0xFFFF;
}

}  // namespace

std::size_t utf8_sequence_length(std::string_view text) {
  if (text.empty()) return 0;
  const unsigned lead = byte_at(text, 0);
  if (lead < 0x80) return 1;
  if (lead < 0xC2 || lead > 0xF4) return 0;
  const std::size_t length = lead < 0xE0 ? 2 : lead < 0xF0 ? 3 : 4;
  for (std::size_t i = 1; i < length; ++i) {
    if ((byte_at(text, i) & 0xC0) != 0x80) return 0;
  }
  const char32_t point = code_point_of(text.substr(0, length));
  const bool overlong = (length == 3 && point < 0x800) || (length == 4 && point < 0x10000);
  return overlong || point > 0x10FFFF || (point & ~0x7FFU) == 0xD800 ? 0 : length;
}

std::string as_utf8(std::string_view text) {
  if (is_utf8(text)) return std::string(text);
  std::string recoded;
  for (const char letter : text) append_utf8(recoded, static_cast<unsigned char>(letter));
  return recoded;
}

bool is_utf8(std::string_view text) {
  while (const std::size_t length = utf8_sequence_length(text)) text.remove_prefix(length);
  return text.empty();
}

TextStart start_of_text(std::string_view head) {
  if (head.starts_with("\xEF\xBB\xBF")) return {3};
  if (head.starts_with("\xFF\xFE")) return {2, true, false};
  if (head.starts_with("\xFE\xFF")) return {2, true, true};
  // Without a mark, UTF-16 shows in the zero half of the first character.
  if (head.size() >= 2 && (head[0] == 0) != (head[1] == 0)) return {0, true, head[0] == 0};
  return {};
}

std::string decode_text_file(std::string_view bytes) {
  const TextStart start = start_of_text(bytes);
  bytes.remove_prefix(start.mark_length);
  return start.is_utf16 ? from_utf16(bytes, start.is_big_endian) : std::string(bytes);
}

std::string printable(std::string_view text) {
  std::string shown;
  while (!text.empty()) {
    const std::size_t length = utf8_sequence_length(text);
    const std::string_view sequence = text.substr(0, std::max<std::size_t>(length, 1));
    if (length > 0 && is_harmless(code_point_of(sequence))) {
      shown += sequence;
    } else {
      for (const char c : sequence) {
        shown += fmt::format("\\x{:02x}", static_cast<unsigned char>(c));
      }
    }
    text.remove_prefix(sequence.size());
  }
  return shown;
}

std::string csv_field(std::string_view text) {
  const bool formula = trim(text).find_first_of("=+-@") == 0 || text.find_first_of("\t\r") == 0;
  if (!formula && text.find_first_of(",;\"\t\r\n") == std::string_view::npos) {
    return std::string(text);
  }
  std::string field = formula ? "\"'" : "\"";
  for (const char c : text) field.append(c == '"' ? 2 : 1, c);
  return field + '"';
}

std::string as_shell_word(std::string_view path) {
  const auto is_plain = [](char c) {
    return (ascii_lower(c) >= 'a' && ascii_lower(c) <= 'z') || (c >= '-' && c <= '9') || c == '_';
  };
  std::string word = path.starts_with('-') ? "./" : "";
  if (std::ranges::all_of(path, is_plain)) return word += path;
  for (const char c : path) word += c == '\'' ? std::string(R"('\'')") : std::string(1, c);
  return '\'' + word + '\'';
}

std::string format_size(std::uint64_t bytes) {
  if (bytes < 1024) return fmt::format("{} B", bytes);
  auto amount = static_cast<double>(bytes) / 1024;
  std::string_view prefixes = "KMGTPE";
  for (; amount >= 1024; prefixes.remove_prefix(1)) amount /= 1024;
  return fmt::format("{:.1f} {}iB", amount, prefixes.front());
}

std::string count_of(std::uint64_t count, std::string_view noun) {
  return fmt::format("{} {}{}", count, noun, count == 1 ? "" : "s");
}

std::string format_time(std::int64_t seconds) {
  std::tm parts{};
  std::array<char, 40> text{};
  gmtime_r(&seconds, &parts);
  return {text.data(), std::strftime(text.data(), text.size(), "%FT%TZ", &parts)};
}

std::optional<std::int64_t> parse_time(std::string_view text) {
  std::tm parts{};
  if (strptime(std::string(text).c_str(), "%FT%TZ", &parts) == nullptr) return std::nullopt;
  return timegm(&parts);
}

std::string to_lower(std::string_view text) {
  std::string lower(text);
  std::ranges::transform(lower, lower.begin(), ascii_lower);
  return lower;
}

std::string to_upper(std::string_view text) {
  std::string upper(text);
  std::ranges::transform(upper, upper.begin(), [](char c) {
    return c >= 'a' && c <= 'z' ? static_cast<char>(c - 'a' + 'A') : c;
  });
  return upper;
}

std::string_view trim(std::string_view text) {
  constexpr std::string_view kSpace = " \t\r\n";
  text.remove_prefix(std::min(text.size(), text.find_first_not_of(kSpace)));
  return text.substr(0, text.find_last_not_of(kSpace) + 1);
}

std::vector<std::string_view> split(std::string_view text, char separator) {
  std::vector<std::string_view> parts;
  for (std::size_t end = 0; end != std::string_view::npos; text.remove_prefix(end + 1)) {
    end = text.find(separator);
    parts.push_back(text.substr(0, end));
  }
  return parts;
}

std::vector<std::string_view> lines_of(std::string_view text) {
  std::vector<std::string_view> lines;
  while (!text.empty()) {
    lines.push_back(text.substr(0, text.find_first_of("\r\n")));
    text.remove_prefix(lines.back().size());
    text.remove_prefix(text.starts_with("\r\n") ? 2 : std::min<std::size_t>(text.size(), 1));
  }
  return lines;
}

std::vector<std::string_view> words_of(std::string_view text) {
  const auto is_gap = [](char c) { return static_cast<unsigned char>(c) <= ' '; };
  std::vector<std::string_view> words;
  for (const auto* at = text.begin();
       (at = std::find_if_not(at, text.end(), is_gap)) != text.end();) {
    at = words.emplace_back(at, std::find_if(at, text.end(), is_gap)).end();
  }
  return words;
}

std::optional<double> parse_decimal(std::string_view text) {
  std::string pointed(text);
  std::ranges::replace(pointed, ',', '.');
  return parse_number<double>(pointed);
}

}  // namespace talus
