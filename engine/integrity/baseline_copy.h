// The copy of a baseline in its parity folder, without which one wrong bit in the baseline would
// make all parity useless.
//
// It is a gzip file, so it needs no Talus to be unpacked. Its last member is empty, and has a label
// as its comment.
#pragma once

#include "core/context.h"
#include "integrity/baseline.h"

namespace talus {

/// For the parity with this owner.
std::string baseline_copy_name(std::string_view owner);

/// Whether the copy is of the baseline as that is now. Fails if the copy is damaged.
Result<bool> is_up_to_date(const Context& context, const std::string& copy, Baseline& baseline);

/// After a commit.
Status write_baseline_copy(const Context& context, const std::string& copy, Baseline& baseline);

struct BaselineCopy {
  std::string path;
  std::string image;  ///< the bytes of the baseline
};

/// A sound copy of the baseline that lies, or lay, at this path.
std::optional<BaselineCopy> find_baseline_copy(const Context& context, const std::string& baseline);

}  // namespace talus
