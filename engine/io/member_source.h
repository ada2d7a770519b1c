// Brings an archive's current member into memory, under the budget.
#pragma once

#include "core/memory_budget.h"
#include "io/archive.h"

namespace talus {

class MemberSource final : public Source {
 public:
  MemberSource() : Source({}) {}

  /// Enough to tell the format: all of the member, if it is no more than a block.
  Status read_head(Archive& archive, const Member& member);
  Status read_rest(Archive& archive, Allowance& memory);

  [[nodiscard]] bool is_whole() const { return is_whole_; }

 private:
  Buffer bytes_;
  bool is_whole_ = false;
};

}  // namespace talus
