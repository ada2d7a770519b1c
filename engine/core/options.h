// A table of options. A row ties a name to a field, and says what the help shows and whether the
// option enters the ledger. The command line, the library, the help and --resume all work from it.
#pragma once

#include <functional>
#include <map>

#include "core/hash.h"
#include "core/option_values.h"
#include "core/result.h"
#include "core/text.h"

namespace talus {

struct Option {
  std::string_view names;  ///< such as "-j,--jobs"
  std::string shape;       ///< of its value. Empty for a switch.
  std::string_view help;
  /// False if the text is no value of it.
  std::function<bool(const std::string&)> set;
  /// Of what its field holds now. Null unless the bytes of an output may depend on that.
  std::function<std::uint64_t()> hash;
  std::string_view heading;  ///< empty if the help leaves it out
  std::optional<Flag> flag;
  std::string_view needs;
  std::string_view excludes;
  bool is_required = false;

  [[nodiscard]] std::string_view name() const { return names.substr(names.rfind(',') + 1); }
};

inline constexpr std::string_view kCommonHeading = "Common options";

/// The fields must outlive it. A row holds until the next is added.
class Options {
 public:
  enum class Ledger : std::uint8_t { ignores, records };

  /// For the rows that follow.
  void under(std::string_view heading, Ledger ledger = Ledger::ignores) {
    heading_ = heading;
    ledger_ = ledger;
  }

  template <class T>
  Option& set(std::string_view names, T& field, std::type_identity_t<T> value,
              std::string_view help) {
    return this->value(
        names, "", field,
        [value](const std::string& text) {
          return text.empty() || text == "true" ? std::optional(value) : std::nullopt;
        },
        help);
  }

  /// `parse` takes the text and returns an optional.
  template <class T, class Parse>
  Option& value(std::string_view names, std::string shape, T& field, Parse parse,
                std::string_view help) {
    return add({names, std::move(shape), help,
                [&field, parse](const std::string& text) {
                  auto parsed = parse(text);
                  if (parsed) field = std::move(*parsed);
                  return parsed.has_value();
                },
                [&field] { return hash_of_all(field); }});
  }

  Option& text(std::string_view names, std::string shape, std::string& field,
               std::string_view help);
  /// The same, with Talus's word in place of another tool's.
  Option& word(std::string_view names, std::string shape, std::string& field,
               std::string_view help);
  Option& list(std::string_view names, std::string shape, std::vector<std::string>& field,
               std::string_view help);

  template <class Number, class T>
  Option& number(std::string_view names, T& field, std::string_view help, Number least = 0) {
    return value(
        names, std::is_integral_v<Number> ? "N" : "NUMBER", field,
        [least](const std::string& text) {
          const auto number = parse_number<Number>(text);
          return least > 0 && number < least ? std::nullopt : number;
        },
        help);
  }

  template <class Enum>
  using Words = std::vector<std::pair<std::string_view, Enum>>;

  template <class Enum, class T>
  Option& choice(std::string_view names, T& field, Words<Enum> words, std::string_view help) {
    std::vector<std::string_view> spelled;
    for (const auto& [word, meaning] : words) spelled.push_back(word);
    return value(
        names, alternatives(std::move(spelled)), field,
        [words = std::move(words)](const std::string& text) {
          const auto found =
              std::ranges::find(words, usual_spelling(text), &Words<Enum>::value_type::first);
          return found == words.end() ? std::nullopt : std::optional(found->second);
        },
        help);
  }

  [[nodiscard]] const std::vector<Option>& rows() const { return rows_; }
  /// By any of its names, with or without the dashes. Null if there is none.
  Option* find(std::string_view name);
  /// The same for one that is known to be there.
  Option& operator[](std::string_view name) { return *find(name); }

  /// Sets the fields, and fails for what cannot stand together.
  Status apply(std::span<const std::pair<std::string, std::string>> given);

  /// Of all that enters the ledger.
  [[nodiscard]] std::uint64_t fingerprint() const;

 private:
  static std::string alternatives(std::vector<std::string_view> words);
  Option& add(Option row);

  std::vector<Option> rows_;
  std::string_view heading_ = kCommonHeading;
  Ledger ledger_ = Ledger::ignores;
};

/// The table that `add` makes of these values.
template <class Values>
Options table_of(void (*add)(Options&, Values&), Values& values) {
  Options table;
  add(table, values);
  return table;
}

/// Adds the options that apply to some files only, and that `values` has changed.
template <class Values>
void note_conditional(void (*add)(Options&, Values&), Values values,
                      std::map<Flag, std::string_view>& given) {
  Values usual;
  const Options table = table_of(add, values);
  const Options defaults = table_of(add, usual);
  for (std::size_t index = 0; index < table.rows().size(); ++index) {
    const Option& row = table.rows()[index];
    if (row.flag && row.hash() != defaults.rows()[index].hash()) given[*row.flag] = row.name();
  }
}

Options::Words<DType> dtype_words();
Options::Words<HeightUnit> unit_words();
Options::Words<std::endian> endian_words();
Options::Words<PngEncoding> encoding_words();

}  // namespace talus
