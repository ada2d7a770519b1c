// Lists of digests, as sha256sum and its kin write them in either style, and as BagIt has them.
#pragma once

#include "codecs/digests.h"
#include "core/result.h"

namespace talus {

struct ListedFile {
  std::string path;  ///< as the list spells it
  DigestKind kind = DigestKind::sha256;
  std::string digest;  ///< in small letters
};

/// `text` is UTF-8. Fails at the first line that is neither a file nor a comment.
Result<std::vector<ListedFile>> parse_manifest(std::string_view text, bool is_bagit);

}  // namespace talus
