// XML through Expat, which neither fetches nor lets entities grow without bound.
#pragma once

#include <functional>
#include <map>

#include "core/source.h"

namespace talus {

inline constexpr std::size_t kMostXmlDepth = 64;

/// Names are without their namespace prefix.
struct XmlElement {
  std::string name;
  std::map<std::string, std::string, std::less<>> attributes;
  std::string text;
  std::vector<XmlElement> children;

  /// The first element of this name at any depth below, or an empty one.
  [[nodiscard]] const XmlElement& find(std::string_view wanted) const;
  /// The same among the children only.
  const XmlElement& operator[](std::string_view wanted) const;
  /// Empty if there is none.
  [[nodiscard]] std::string_view attribute(std::string_view wanted) const;
};

struct XmlRules {
  /// An element whose text is handed over in pieces instead of being kept. Without `take`, parsing
  /// ends where the element begins.
  std::string_view name;
  std::function<Status(std::string_view)> take;
  /// Is shown each element as it ends, with its parent. One that it takes is not kept.
  std::function<Result<bool>(const XmlElement& parent, const XmlElement& element)> take_element;
  bool is_utf8 = false;  ///< unless it says otherwise, and its letters matter
  /// Names of elements and attributes that are taken in any case, and given these spellings.
  std::span<const std::string_view> spellings;
};

/// The root element. The text may be UTF-8, UTF-16, or any encoding that has ASCII's markup, in
/// which case other letters are not decoded. The tree takes at most `most_bytes`.
Result<XmlElement> parse_xml(const Source& source, std::uint64_t most_bytes,
                             const XmlRules& rules = {});

/// Text that stays text in an element or an attribute.
std::string xml_text(std::string_view text);

}  // namespace talus
