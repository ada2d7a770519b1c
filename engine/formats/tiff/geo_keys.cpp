// After a header of four numbers, each key has four: its id, the tag that holds its value, a count,
// and either the value itself or where it begins in that tag.
#include "formats/tiff/geo_keys.h"

namespace talus::tiff {
namespace {

constexpr std::size_t kKeyLength = 4;
constexpr auto kKeysTag = static_cast<std::uint16_t>(GeoKeys::kTags[0]);
constexpr auto kNumbersTag = static_cast<std::uint16_t>(GeoKeys::kTags[1]);
constexpr auto kTextsTag = static_cast<std::uint16_t>(GeoKeys::kTags[2]);

template <class T>
const T* held(const GeoKeys& keys, Key key) {
  const auto found = keys.values.find(key);
  return found == keys.values.end() ? nullptr : std::get_if<T>(&found->second);
}

}  // namespace

GeoKeys GeoKeys::read(const File& file) {
  auto rest = file.array<std::uint16_t>(kKeysTag, TIFF_SHORT);
  if (rest.size() < kKeyLength) return {};
  const auto numbers = file.array<double>(kNumbersTag, TIFF_DOUBLE);
  const std::string texts = file.text(kTextsTag);
  GeoKeys keys{.minor_revision = rest[2]};
  // The standard has fewer, and keys that share their values could else multiply the memory.
  constexpr std::size_t kMostKeys = 256;
  while ((rest = rest.subspan(kKeyLength)).size() >= kKeyLength && keys.values.size() < kMostKeys) {
    const Key key{rest[0]};
    const std::size_t count = rest[2];
    const std::uint16_t value = rest[3];
    if (key == Key::none) continue;
    if (rest[1] == 0) {
      keys.values.emplace(key, value);
    } else if (rest[1] == kNumbersTag && value + count <= numbers.size() && count <= kMostKeys) {
      const auto own = numbers.subspan(value, count);
      keys.values.emplace(key, std::vector(own.begin(), own.end()));
    } else if (rest[1] == kTextsTag && value <= texts.size()) {
      std::string text = texts.substr(value, count);
      if (text.ends_with('|')) text.pop_back();
      keys.values.emplace(key, std::move(text));
    } else if (rest[1] != kTextsTag && keys.unreadable.size() < kMostKeys) {
      keys.unreadable.push_back(rest[0]);
    }
  }
  return keys;
}

void GeoKeys::write(File& file) const {
  if (values.empty()) return;
  std::vector<std::uint16_t> directory;
  std::vector<double> all_numbers;
  std::string all_texts;
  const auto put = [&](auto... fields) {
    (directory.push_back(static_cast<std::uint16_t>(fields)), ...);
  };
  put(1, 1, minor_revision, values.size());
  for (const auto& [key, held_value] : values) {
    if (std::holds_alternative<std::string>(held_value)) {
      put(key, kTextsTag, text(key).size() + 1, all_texts.size());
      (all_texts += text(key)) += '|';
    } else if (std::holds_alternative<std::uint16_t>(held_value)) {
      put(key, 0, 1, value(key));
    } else {
      put(key, kNumbersTag, numbers(key).size(), all_numbers.size());
      std::ranges::copy(numbers(key), std::back_inserter(all_numbers));
    }
  }
  file.set_array<std::uint16_t>(kKeysTag, TIFF_SHORT, directory);
  file.set_array<double>(kNumbersTag, TIFF_DOUBLE, all_numbers);
  file.set_text(kTextsTag, all_texts);
}

std::uint16_t GeoKeys::value(Key key) const {
  const auto* found = held<std::uint16_t>(*this, key);
  return found != nullptr ? *found : 0;
}

std::span<const double> GeoKeys::numbers(Key key) const {
  const auto* found = held<std::vector<double>>(*this, key);
  return found != nullptr ? *found : std::span<const double>();
}

std::optional<double> GeoKeys::number(Key key) const {
  return numbers(key).empty() ? std::nullopt : std::optional(numbers(key).front());
}

std::string_view GeoKeys::text(Key key) const {
  const auto* found = held<std::string>(*this, key);
  return found != nullptr ? *found : std::string_view();
}

}  // namespace talus::tiff
