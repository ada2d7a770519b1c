#include "core/json_writer.h"

#include <fmt/format.h>

#include <cmath>
#include <iterator>

#include "core/text.h"

namespace talus {

void append_json_string(std::string& out, std::string_view text) {
  out += '"';
  while (!text.empty()) {
    const auto lead = static_cast<unsigned char>(text.front());
    const std::size_t length = lead < 0x80 ? 1 : utf8_sequence_length(text);
    if (length == 0) {
      out += "\\ufffd";
    } else if (lead == '"' || lead == '\\') {
      out += {'\\', text.front()};
    } else if (lead < 0x20 || lead == 0x7F || lead == '<') {
      out += fmt::format("\\u{:04x}", lead);
    } else if (lead == 0xC2 && static_cast<unsigned char>(text[1]) < 0xA0) {  // C1 controls
      out += fmt::format("\\u{:04x}", static_cast<unsigned char>(text[1]));
    } else if (length == 1) {
      out += text.front();
    } else {
      out += text.substr(0, length);
    }
    text.remove_prefix(std::max<std::size_t>(length, 1));
  }
  out += '"';
}

void append_json(std::string& out, const Value& value) {
  if (const auto* text = value.get<std::string>()) {
    append_json_string(out, *text);
  } else if (const auto* flag = value.get<bool>()) {
    out += *flag ? "true" : "false";
  } else if (const auto* integer = value.get<std::int64_t>()) {
    out += std::to_string(*integer);
  } else if (const auto* real = value.get<double>()) {
    const std::string_view quote = std::isfinite(*real) ? "" : "\"";
    fmt::format_to(std::back_inserter(out), "{0}{1}{0}", quote,
                   std::isnan(*real) ? std::nan("") : *real);
  } else if (const auto* list = value.get<List>()) {
    out += '[';
    for (const Value& item : *list) {
      if (&item != list->data()) out += ',';
      append_json(out, item);
    }
    out += ']';
  } else if (const auto* fields = value.get<Fields>()) {
    out += '{';
    for (const Field& field : *fields) {
      if (&field != fields->data()) out += ',';
      append_json_string(out, field.name);
      out += ':';
      append_json(out, field.value);
    }
    out += '}';
  } else {
    out += "null";
  }
}

}  // namespace talus
