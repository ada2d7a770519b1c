// Decides which input an output belongs to.
//
// It goes by the names of all inputs, of every shard, so that the answer depends neither on
// timing nor on what an earlier run left: of a.jtf and a.ter, the first in name order wins.
#pragma once

#include <map>

#include "core/hash.h"
#include "dataset/run.h"
#include "output/output_format.h"

namespace talus {

class OutputOwners {
 public:
  OutputOwners(Run& run, const OutputFormat& output_format)
      : run_(run), output_format_(output_format) {}

  /// Lists the inputs, without opening them. One prefix of a bucket is asked as the work goes on.
  Status gather();

  [[nodiscard]] bool is_input(FileId file) const {
    return std::ranges::binary_search(inputs_, file);
  }

  /// OUTPUT_COLLISION if another input comes first. Threads may call at the same time.
  Status claim(const OpenDataset& dataset, const PlannedOutput& plan);

 private:
  [[nodiscard]] Result<std::vector<Address>> rivals_of(const Address& self) const;
  Result<bool> makes_same_output(const Address& rival, const PlannedOutput& plan,
                                 Allowance& memory) const;
  Status claim_for_member(const OpenDataset& dataset, const PlannedOutput& plan);

  Run& run_;
  const OutputFormat& output_format_;
  bool asks_listing_ = false;
  std::vector<FileId> inputs_;
  std::multimap<std::uint64_t, Address> rivals_;  // only inputs that share their stem, by its hash
  std::mutex mutex_;
  std::map<Digest, std::uint64_t> members_;  // hashes: from an output to the member that has it
};

}  // namespace talus
