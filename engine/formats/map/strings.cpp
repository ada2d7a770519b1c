#include "formats/map/strings.h"

#include <map>
#include <set>

#include "core/json_writer.h"
#include "core/text.h"

namespace talus::map {
namespace {

constexpr std::string_view kAlphabet = "_-,.:`~'+=^%<}] ";
constexpr std::size_t kPieceLength = 200;
constexpr std::string_view kSpelledVersion = "_-__";

using Texts = std::map<std::string, std::string_view, std::less<>>;

bool is_letter(char character) { return kAlphabet.find(character) != std::string_view::npos; }

std::size_t count_letters(std::string_view text) { return std::ranges::count_if(text, is_letter); }

/// A piece with a few wrong characters is still a piece, and a damaged one.
bool is_piece(std::string_view text) { return 2 * count_letters(text) > text.size(); }

std::string key_for(std::string_view prefix, std::size_t index) {
  return fmt::format("{}{:X}", prefix, index);
}

/// A map begins at a key that ends in 0. If that key is lost, its full pieces still give it away.
std::optional<std::string_view> prefix_of(std::string_view key, std::string_view text) {
  const auto is_plain = [](char c) {
    return std::isalnum(static_cast<unsigned char>(c)) != 0 || c == '_';
  };
  if (key.size() < 2 || !std::ranges::all_of(key, is_plain) || !is_piece(text)) return std::nullopt;
  if (key.find_first_not_of("0123456789ABCDEF", 1) == std::string_view::npos &&
      text.size() == kPieceLength && text.find_first_not_of(text[0]) != std::string_view::npos) {
    return key.substr(0, 1);
  }
  if (key.ends_with('0') && text.starts_with(kSpelledVersion)) return key.substr(0, key.size() - 1);
  return std::nullopt;
}

/// Takes the map's keys out of `texts`.
Result<Wrapped> take_map(Texts& texts, std::string_view prefix) {
  Wrapped map{.prefix = std::string(prefix)};
  std::string spelled;
  std::size_t last_length = kPieceLength;
  for (std::size_t index = 0;; ++index) {
    map.next_key = key_for(prefix, index);
    const auto found = texts.find(map.next_key);
    if (found == texts.end() || !is_piece(found->second)) break;
    const std::string_view piece = found->second;
    if (last_length != kPieceLength) {
      if (piece.size() != kPieceLength) break;
      return fail(Code::invalid_payload_length, "key {} should hold {} characters, found {}",
                  key_for(prefix, index - 1), kPieceLength, last_length);
    }
    if (count_letters(piece) != piece.size()) {
      return fail(Code::invalid_field_value,
                  R"(key {} holds "{}", which is not in the map's alphabet)", map.next_key,
                  printable(piece.substr(piece.find_first_not_of(kAlphabet), 1)));
    }
    spelled += piece;
    last_length = piece.size();
    texts.erase(found);
  }
  for (std::size_t i = 0; i + 1 < spelled.size(); i += 2) {
    map.bytes.push_back(
        static_cast<std::byte>(kAlphabet.find(spelled[i]) << 4 | kAlphabet.find(spelled[i + 1])));
  }
  return map;
}

}  // namespace

bool mentions_wrapped_map(std::string_view text) {
  return std::ranges::any_of(split(text, '"'), [](std::string_view part) {
    return part.size() >= kPieceLength / 3 && part.starts_with(kSpelledVersion) &&
           count_letters(part) == part.size();
  });
}

Result<Strings> unwrap(const Value& root) {
  Strings strings;
  const Fields* fields = root.get<Fields>();
  if (fields == nullptr) return strings;
  Texts texts;
  std::set<std::string_view> prefixes;  // "A" comes before "A1", and takes the key "A10" first
  for (const auto& [key, value] : *fields) {
    texts[key] = value.text();
    if (const auto prefix = prefix_of(key, value.text())) prefixes.insert(*prefix);
  }
  for (const std::string_view prefix : prefixes) {
    Wrapped map = TRY(take_map(texts, prefix));
    if (!map.bytes.empty() || prefix.size() == 1) strings.maps.push_back(std::move(map));
  }
  std::ranges::copy_if(*fields, std::back_inserter(strings.other_keys),
                       [&](const Field& field) { return texts.contains(field.name); });
  return strings;
}

Status write_strings(const Strings& strings, Sink& sink) {
  std::string_view separator = "{";
  const auto put = [&](std::string_view key, std::string_view json) {
    return sink.append(
        as_bytes(fmt::format("{}\n  {}: {}", std::exchange(separator, ","), to_json(key), json)));
  };
  std::set<std::string_view> taken;
  for (const Field& field : strings.other_keys) taken.insert(field.name);
  for (const Wrapped& map : strings.maps) {
    Bytes rest = map.bytes;
    for (std::size_t index = 0; !rest.empty(); ++index) {
      const Bytes piece = rest.first(std::min(rest.size(), kPieceLength / 2));
      rest = rest.subspan(piece.size());
      std::string spelled = "\"";
      for (const std::byte byte : piece) {
        spelled += {kAlphabet[static_cast<std::size_t>(byte) >> 4],
                    kAlphabet[static_cast<std::size_t>(byte) & 0xF]};
      }
      const std::string key = key_for(map.prefix, index);
      if (taken.contains(key)) {
        return fail(Code::not_representable, "the map needs the key {}, which holds another string",
                    key);
      }
      TRY(put(key, spelled += '"'));
    }
  }
  for (const Field& field : strings.other_keys) TRY(put(field.name, to_json(field.value)));
  return sink.append(as_bytes("\n}\n"));
}

}  // namespace talus::map
