#include "store/http.h"

#include "core/text.h"
#include "core/xml.h"

namespace talus {

bool Reply::agrees_with(const Reply& earlier) const {
  const std::string name = earlier.header("etag").empty() ? "last-modified" : "etag";
  return header(name).empty() || earlier.header(name).empty() ||
         header(name) == earlier.header(name);
}

std::string Reply::error_field(std::string_view name) const {
  // A reply that takes long is kept alive with spaces, which may come before the declaration.
  const Result<XmlElement> xml = parse_xml(Source(as_bytes(trim(body))), kMiB);
  return xml && xml->name == "Error" ? std::string(trim((*xml)[name].text)) : "";
}

Result<ContentRange> content_range_of(const Reply& reply) {
  if (reply.status == 200 && !reply.is_cut_off) return ContentRange{0, reply.size, reply.size};
  if (reply.status == 200) return fail(Code::io_error, "the server has stopped serving ranges");
  const std::string_view text = reply.header("content-range");
  const auto number_between = [&](char before, char after) {
    const std::string_view rest = text.substr(text.find(before) + 1);
    return parse_number<std::uint64_t>(rest.substr(0, rest.find(after)));
  };
  const auto first = number_between(' ', '-');
  const auto last = number_between('-', '/');
  const auto total = number_between('/', ' ');
  if (reply.status != 206 || !first || !last || !total || *first > *last || *last >= *total ||
      *last - *first + 1 != reply.size || reply.is_cut_off)
    return fail(Code::io_error, R"(the server's reply does not fit its Content-Range "{}")",
                printable(text.substr(0, 80)));
  return ContentRange{*first, reply.size, *total};
}

}  // namespace talus
