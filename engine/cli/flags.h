// Declaring typed flags on top of CLI11, with errors that name what a flag takes.
#pragma once

#include <fmt/format.h>

#include <CLI/CLI.hpp>
#include <span>

#include "core/option_values.h"
#include "core/text.h"

namespace talus {

/// CLI11 would take a path such as "[2024]" for a list. A NUL, which no argument has, hides the
/// bracket from it. It wants the arguments last first.
inline std::vector<std::string> disguised(std::span<const char* const> arguments) {
  std::vector<std::string> texts(arguments.rbegin(), arguments.rend());
  for (std::string& text : texts) {
    if (text.starts_with('[') && text.ends_with(']')) text += '\0';
  }
  return texts;
}

inline std::string undisguised(const std::string& text) { return text.substr(0, text.find('\0')); }

/// Adds flags to a command, under one heading of its help.
class Flags {
 public:
  Flags(CLI::App& command, std::string heading) : command_(command), heading_(std::move(heading)) {}

  template <class T>
  CLI::Option* set(const char* name, T& target, std::type_identity_t<T> value, const char* help) {
    return command_
        .add_flag_callback(
            name, [&target, value] { target = value; }, help)
        ->group(heading_)
        ->disable_flag_override();
  }

  /// `parse` takes the text and returns an optional.
  template <class T, class Parse>
  CLI::Option* value(const char* name, const std::string& shape, T& target, Parse parse,
                     const std::string& help) {
    return each(name, shape, help, [=, &target](const std::string& text) {
      auto parsed = parse(text);
      if (parsed) target = std::move(*parsed);
      return parsed.has_value();
    });
  }

  template <class T>
  CLI::Option* text(const char* name, const std::string& shape, T& target, const char* help) {
    return value(
        name, shape, target,
        [](const std::string& text) { return text.empty() ? std::nullopt : std::optional(text); },
        help);
  }

  CLI::Option* format(const char* name, const std::string& shape, std::string& target,
                      const char* help) {
    return value(
        name, shape, target,
        [](const std::string& text) {
          return text.empty() ? std::nullopt : std::optional(usual_spelling(text));
        },
        help);
  }

  template <class Number, class T>
  CLI::Option* number(const char* name, T& target, const char* help,
                      Number least = std::numeric_limits<Number>::lowest()) {
    const auto parse = [least](std::string_view text) {
      const auto number = parse_number<Number>(text);
      return least > 0 && number < least ? std::nullopt : number;
    };
    return value(name, std::is_integral_v<Number> ? "N" : "NUMBER", target, parse, help);
  }

  template <class Enum, class T>
  CLI::Option* choice(const char* name, T& target, std::map<std::string, Enum> choices,
                      const char* help) {
    std::string shape;
    for (const auto& [word, meaning] : choices) shape += (shape.empty() ? "" : "|") + word;
    const auto parse = [choices = std::move(choices)](const std::string& text) {
      const auto found = choices.find(usual_spelling(text));
      return found == choices.end() ? std::nullopt : std::optional(found->second);
    };
    return value(name, shape, target, parse, help);
  }

  CLI::Option* list(const char* name, const std::string& shape, std::vector<std::string>& target,
                    const char* help) {
    return each(name, shape, help,
                [&target](const std::string& text) { return !target.emplace_back(text).empty(); });
  }

 private:
  CLI::Option* each(const char* name, const std::string& shape, const std::string& help,
                    const std::function<bool(const std::string&)>& take) {
    const auto take_all = [=](const CLI::results_t& texts) {
      const auto bad = std::ranges::find_if_not(texts, take);
      if (bad != texts.end()) {
        throw CLI::ValidationError(
            fmt::format("{} takes {}, not \"{}\"", split(name, ',').back(), shape, *bad));
      }
      return true;
    };
    return command_.add_option(name, take_all, help)
        ->type_name(shape)
        ->group(heading_)
        ->transform(undisguised)
        ->take_all();
  }

  CLI::App& command_;
  std::string heading_;
};

}  // namespace talus
