// The files of a ledger. Each run appends to one of its own, so shards need no lock.
#pragma once

#include <functional>

#include "core/byte_writer.h"
#include "core/result.h"

namespace talus {

/// Says that a file with a certain stamp was made in a certain way. It holds for as long as the
/// file keeps that stamp, so the order of facts never matters, and losing one only costs work.
struct Fact {
  std::string_view name;  ///< below the output folder
  std::uint64_t owner = 0;
  std::uint64_t identity = 0;  ///< a hash of owner, name, size and time
  std::uint64_t proof = 0;     ///< a hash of that, the recipe, and the time of the last change
};

void append_fact(ByteWriter& out, const Fact& fact);

/// Reads up to the first fact that is torn or damaged. False if the file is gone.
bool for_each_fact(const std::string& path, const std::function<void(const Fact&)>& visit);

}  // namespace talus
