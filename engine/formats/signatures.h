// Checks that many formats share.
#pragma once

#include "formats/format.h"

namespace talus {

/// Fails for what takes a file's place when a copy or a download goes wrong: nothing at all,
/// a Git LFS pointer, or a server's error page.
Status refuse_stand_in(const Source& source, std::string_view expected_format,
                       Expecting expecting = Expecting::binary);

inline bool starts_with(const Input& input, std::string_view signature) {
  return as_text(input.source.head()).starts_with(signature);
}

/// For a magic number that a text could begin with too: a small version number must follow it.
inline bool starts_with_binary(const Input& input, std::string_view magic) {
  const Bytes head = input.source.head();
  return starts_with(input, magic) && head.size() > magic.size() &&
         head[magic.size()] < std::byte{'\t'};
}

/// For a format whose extension is often misused: whether a file with one of these is empty,
/// zeroed, cut within its signature, or a stand-in, rather than a sound file of another kind.
bool is_ruin(const Input& input, std::string_view signature,
             std::initializer_list<std::string_view> extensions);

/// Tells a wrong signature from one that is cut short or had its line ends changed.
Status check_signature(const Source& source, std::string_view signature, std::string_view format);

/// Warns if the file goes on after `end`.
void note_trailing_bytes(const Input& input, std::uint64_t end);

bool is_lfs_pointer(const Source& source);

}  // namespace talus
