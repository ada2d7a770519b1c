#include "core/xml.h"

#include <expat.h>

#include "core/byte_reader.h"
#include "core/handle.h"
#include "core/text.h"

namespace talus {
namespace {

#if XML_MAJOR_VERSION * 100 + XML_MINOR_VERSION >= 209
constexpr auto current_offset = XML_GetCurrentByteIndex64;
constexpr auto current_line = XML_GetCurrentLineNumber64;
#else
constexpr auto current_offset = XML_GetCurrentByteIndex;
constexpr auto current_line = XML_GetCurrentLineNumber;
#endif

const XmlElement& no_element() {
  static const XmlElement none;
  return none;
}

std::string_view local_name(std::string_view name) { return name.substr(name.find(':') + 1); }

class TreeBuilder {
 public:
  /// Latin-1 takes any byte, so a file that declares UTF-8 but was saved otherwise still reads.
  /// A byte-order mark overrules it.
  TreeBuilder(std::uint64_t most_bytes, const XmlRules& rules)
      : parser_(XML_ParserCreate(rules.is_utf8 ? nullptr : "ISO-8859-1")),
        room_(most_bytes),
        rules_(rules) {
    if (!parser_) throw std::bad_alloc();
    XML_SetUserData(parser_.get(), this);
    XML_SetElementHandler(parser_.get(), on_start, on_end);
    XML_SetCharacterDataHandler(parser_.get(), on_text);
  }

  [[nodiscard]] bool has_stopped() const { return has_stopped_; }

  Status feed(std::string_view text, bool is_last) {
    if (XML_Parse(parser_.get(), text.data(), static_cast<int>(text.size()), is_last ? 1 : 0) ==
            XML_STATUS_OK ||
        has_stopped_) {
      return status_;
    }
    const auto at =
        static_cast<std::uint64_t>(std::max<std::int64_t>(current_offset(parser_.get()), 0));
    if (is_last) return fail_at(at, Code::truncated, "the XML ends before it is complete");
    return fail_at(at, Code::invalid_field_value, "the XML is damaged in line {}: {}",
                   current_line(parser_.get()), XML_ErrorString(XML_GetErrorCode(parser_.get())));
  }

  XmlElement root() && {
    while (open_.size() > 1) close();
    return open_[0].children.empty() ? XmlElement() : std::move(open_[0].children[0]);
  }

 private:
  void stop(Status status) {
    status_ = std::move(status);
    has_stopped_ = true;
    XML_StopParser(parser_.get(), XML_FALSE);
  }

  bool pay(std::size_t bytes) {
    if (bytes > room_ || open_.size() > kMostXmlDepth) {
      stop(fail(Code::limit_exceeded, "the XML is too large, or nested more than {} deep",
                kMostXmlDepth));
    }
    room_ -= std::min<std::uint64_t>(bytes, room_);
    return !has_stopped_;
  }

  [[nodiscard]] std::string spelled(std::string_view name) const {
    name = local_name(name);
    const auto known = std::ranges::find_if(rules_.spellings, [&](std::string_view spelling) {
      return spelling.size() == name.size() && equals_any_case(spelling, name);
    });
    return std::string(known != rules_.spellings.end() ? *known : name);
  }

  void close() {
    XmlElement element = std::move(open_.back());
    open_.pop_back();
    open_.back().children.push_back(std::move(element));
  }

  static void on_start(void* builder, const char* name, const char** attributes) {
    auto& self = *static_cast<TreeBuilder*>(builder);
    self.rooms_.push_back(self.room_);
    if (!self.pay(sizeof(XmlElement) + std::strlen(name))) return;
    XmlElement& element = self.open_.emplace_back(XmlElement{self.spelled(name)});
    for (; *attributes != nullptr; std::advance(attributes, 2)) {
      const std::string_view value = *std::next(attributes);
      if (!self.pay(sizeof(XmlElement) + value.size())) return;
      element.attributes.emplace(self.spelled(*attributes), value);
    }
    if (element.name == self.rules_.name && !self.rules_.take) self.stop({});
  }

  static void on_end(void* builder, const char* /*name*/) {
    auto& self = *static_cast<TreeBuilder*>(builder);
    if (self.has_stopped_) return;
    const std::uint64_t room_before = self.rooms_.back();
    self.rooms_.pop_back();
    const auto& take = self.rules_.take_element;
    const Result<bool> taken =
        take ? take(self.open_[self.open_.size() - 2], self.open_.back()) : false;
    if (!taken) return self.stop(Failure(taken.error()));
    if (!*taken) return self.close();
    // What lay between such elements goes too, or it would add up.
    self.open_.pop_back();
    self.room_ = room_before + std::exchange(self.open_.back().text, {}).size();
  }

  static void on_text(void* builder, const char* characters, int length) {
    auto& self = *static_cast<TreeBuilder*>(builder);
    const std::string_view text(characters, length);
    if (self.has_stopped_) return;
    if (self.open_.back().name != self.rules_.name) {
      if (self.pay(text.size())) self.open_.back().text += text;
    } else if (Status taken = self.rules_.take(text); !taken) {
      self.stop(std::move(taken));
    }
  }

  Handle<XML_ParserStruct, XML_ParserFree> parser_;
  std::uint64_t room_;
  const XmlRules& rules_;
  std::vector<XmlElement> open_{1};   // the first holds the root
  std::vector<std::uint64_t> rooms_;  // that there was when each of them began
  Status status_;
  bool has_stopped_ = false;
};

}  // namespace

const XmlElement& XmlElement::find(std::string_view wanted) const {
  for (const XmlElement& child : children) {
    if (child.name == wanted) return child;
    if (const XmlElement& below = child.find(wanted); !below.name.empty()) return below;
  }
  return no_element();
}

const XmlElement& XmlElement::operator[](std::string_view wanted) const {
  const auto found = std::ranges::find(children, wanted, &XmlElement::name);
  return found == children.end() ? no_element() : *found;
}

std::string_view XmlElement::attribute(std::string_view wanted) const {
  const auto found = attributes.find(wanted);
  return found == attributes.end() ? std::string_view() : found->second;
}

Result<XmlElement> parse_xml(const Source& source, std::uint64_t most_bytes,
                             const XmlRules& rules) {
  constexpr std::uint64_t kPiece = 32 * kKiB;
  const TextStart start = start_of_text(as_text(source.head()));
  TreeBuilder builder(most_bytes, rules);
  Buffer block;
  for (std::uint64_t at = start.is_utf16 ? 0 : start.mark_length;
       at < source.size() && !builder.has_stopped(); at += kPiece) {
    TRY(builder.feed(as_text(TRY(source.view(at, std::min(kPiece, source.size() - at), block))),
                     false));
  }
  if (!builder.has_stopped()) TRY(builder.feed({}, true));
  return std::move(builder).root();
}

std::string xml_text(std::string_view text) {
  std::string safe;
  for (const char c : printable(text)) {
    switch (c) {
      case '&': safe += "&amp;"; break;
      case '<': safe += "&lt;"; break;
      case '>': safe += "&gt;"; break;
      case '"': safe += "&quot;"; break;
      default: safe += c;
    }
  }
  return safe;
}

}  // namespace talus
