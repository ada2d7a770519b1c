// Finding files, a batch at a time, so that a walk needs little memory however many there are.
#pragma once

#include <functional>
#include <memory>

#include "core/context.h"
#include "dataset/address.h"
#include "dataset/selection.h"

namespace talus {

/// A PATH that the user gave, or a line of --files-from.
struct Root {
  std::string path;
  std::string relative;  ///< of the file, or what the files in the folder begin with
  bool named = true;     ///< on the command line
};

struct Batch {
  std::shared_ptr<const Fd> folder;  ///< holds all the addresses, if it is set
  std::vector<Address> addresses;
};

/// A place in a walk. One thread advances it at a time, but different ones advance in parallel.
class Cursor : Pinned {
 public:
  struct Step {
    Batch batch;
    std::vector<std::shared_ptr<Cursor>> folders;
    bool has_more = false;
  };

  static constexpr std::size_t kBatchSize = 64;

  virtual ~Cursor() = default;

  virtual Step advance() = 0;
};

using NextRoot = std::function<std::optional<Root>()>;

std::shared_ptr<Cursor> walk_roots(const Context& context, NextRoot next, Selection selection,
                                   OwnFiles own);

/// Hands out addresses that an earlier walk found, in this order.
std::shared_ptr<Cursor> walk_addresses(std::vector<Address> addresses);

/// Walks on this thread until `visit` returns false.
void for_each_address(std::shared_ptr<Cursor> start, const std::function<bool(Address&)>& visit);

std::vector<Address> all_addresses(std::shared_ptr<Cursor> start);

}  // namespace talus
