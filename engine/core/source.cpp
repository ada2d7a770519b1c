#include "core/source.h"

#include <algorithm>

namespace talus {

Status Source::require(std::uint64_t offset, std::uint64_t length, std::string_view what) const {
  if (offset <= size_ && length <= size_ - offset) return {};
  return fail_at(size_, Code::truncated,
                 "{} needs {} bytes from offset {}, but the file ends at {}", what, length, offset,
                 size_);
}

Result<Bytes> Source::view(std::uint64_t offset, std::uint64_t length, Buffer& scratch) const {
  TRY(require(offset, length, "the data"));
  if (offset + length <= resident_.size()) return resident_.subspan(offset, length);
  TRY(fetch(offset, scratch.reset(length)));
  return scratch.bytes();
}

Status Source::read(std::uint64_t offset, MutableBytes out) const {
  TRY(require(offset, out.size(), "the data"));
  if (offset + out.size() > resident_.size()) return fetch(offset, out);
  copy_bytes(resident_.subspan(offset, out.size()), out);
  return {};
}

Status Source::fetch(std::uint64_t offset, MutableBytes /*out*/) const {
  return fail_at(offset, Code::io_error, "the bytes are not in memory");
}

Result<std::optional<std::uint64_t>> first_nonzero(const Source& source, std::uint64_t from) {
  for (Buffer block; from < source.size(); from += kBlockSize) {
    const auto length = std::min<std::uint64_t>(kBlockSize, source.size() - from);
    const auto at = as_text(TRY(source.view(from, length, block))).find_first_not_of('\0');
    if (at != std::string_view::npos) return from + at;
  }
  return std::nullopt;
}

}  // namespace talus
