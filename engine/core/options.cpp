#include "core/options.h"

#include <fmt/ranges.h>

namespace talus {

Option& Options::add(Option row) {
  row.heading = heading_;
  if (ledger_ == Ledger::ignores) row.hash = nullptr;
  return rows_.emplace_back(std::move(row));
}

Option& Options::text(std::string_view names, std::string shape, std::string& field,
                      std::string_view help) {
  return value(
      names, std::move(shape), field,
      [](const std::string& text) { return text.empty() ? std::nullopt : std::optional(text); },
      help);
}

Option& Options::word(std::string_view names, std::string shape, std::string& field,
                      std::string_view help) {
  return value(
      names, std::move(shape), field,
      [](const std::string& text) {
        return text.empty() ? std::nullopt : std::optional(usual_spelling(text));
      },
      help);
}

Option& Options::list(std::string_view names, std::string shape, std::vector<std::string>& field,
                      std::string_view help) {
  return add({names, std::move(shape), help,
              [&field](const std::string& text) { return !field.emplace_back(text).empty(); }});
}

std::string Options::alternatives(std::vector<std::string_view> words) {
  std::ranges::sort(words);
  return fmt::to_string(fmt::join(words, "|"));
}

Option* Options::find(std::string_view name) {
  const auto bare = [](std::string_view word) {
    return word.substr(std::min(word.find_first_not_of('-'), word.size()));
  };
  const auto found = std::ranges::find_if(rows_, [&](const Option& row) {
    return bare(row.name()) == bare(name) ||
           bare(row.names.substr(0, row.names.find(','))) == bare(name);
  });
  return found == rows_.end() ? nullptr : &*found;
}

Status Options::apply(std::span<const std::pair<std::string, std::string>> given) {
  std::multimap<const Option*, const std::string*> texts;  // in the order of the table
  for (const auto& [name, text] : given) {
    const Option* row = find(name);
    if (row == nullptr) return bad_usage("there is no option {}", printable(name));
    texts.emplace(row, &text);
  }
  for (const auto& [row, text] : texts) {
    if (!row->set(*text))
      return bad_usage("{} takes {}, not \"{}\"", row->name(),
                       row->shape.empty() ? "no value" : row->shape, *text);
  }
  for (const Option& row : rows_) {
    const bool is_given = texts.contains(&row);
    if (row.is_required && !is_given) return bad_usage("{} is required", row.name());
    if (is_given && !row.needs.empty() && !texts.contains(find(row.needs)))
      return bad_usage("{} requires {}", row.name(), row.needs);
    if (is_given && !row.excludes.empty() && texts.contains(find(row.excludes)))
      return bad_usage("{} excludes {}", row.name(), row.excludes);
  }
  return {};
}

std::uint64_t Options::fingerprint() const {
  std::uint64_t hash = 0;
  for (const Option& row : rows_) hash = row.hash ? hash_on(hash, row.hash()) : hash;
  return hash;
}

Options::Words<HeightUnit> unit_words() {
  return {{"m", HeightUnit::metre},
          {"ft", HeightUnit::foot},
          {"us-ft", HeightUnit::us_survey_foot},
          {"cm", HeightUnit::centimetre},
          {"mm", HeightUnit::millimetre}};
}

Options::Words<DType> dtype_words() {
  Options::Words<DType> words;
  for (const std::string_view name : kDTypeNames)
    words.emplace_back(name, static_cast<DType>(words.size()));
  return words;
}

Options::Words<std::endian> endian_words() {
  return {{"little", std::endian::little}, {"big", std::endian::big}};
}

Options::Words<PngEncoding> encoding_words() {
  return {{"grey", PngEncoding::grey},
          {"terrain-rgb", PngEncoding::terrain_rgb},
          {"terrarium", PngEncoding::terrarium}};
}

}  // namespace talus
