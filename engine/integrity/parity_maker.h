// Makes parity from files while they are read.
//
// A large file gets a parity file of its own, which is written as the bytes come. Small ones wait
// in a pool until there are enough of them to share one.
#pragma once

#include "integrity/parity_folder.h"

namespace talus {

/// Threads may use it at the same time. After a failure to write it makes nothing more.
class ParityMaker {
 public:
  /// The bytes of one file. Nothing comes of them until they are kept.
  class Capture {
   public:
    void add(Bytes bytes);

   private:
    friend class ParityMaker;

    parity::Layout layout_;
    std::unique_ptr<Draft> file_;
    std::unique_ptr<parity::Writer> writer_;
    Status status_;
    Buffer bytes_;  // instead, of a small file
    std::uint64_t taken_ = 0;
  };

  /// No file of this weight, or pool, is much too large to hold in memory.
  static constexpr std::uint64_t kFullPool = 8 * kMiB;

  ParityMaker(ParityFolder& folder, parity::Rate rate) : folder_(folder), rate_(rate) {}

  /// Null after a failure.
  std::unique_ptr<Capture> capture(std::uint64_t size, bool shares);
  void keep(Capture& capture, const parity::Member& member);

  // For one thread.
  [[nodiscard]] std::uint64_t pool_weight() const {
    return weight_of(pool_.data.size(), pool_.members.size());
  }
  [[nodiscard]] std::span<const parity::Member> pooled() const { return pool_.members; }
  void drop_pooled(const std::function<bool(std::uint64_t key)>& is_unwanted);
  void flush();
  [[nodiscard]] const Status& status() const { return status_; }

 private:
  struct Pool {
    std::vector<parity::Member> members;
    std::vector<std::byte> data;
  };

  Pool take_front();
  Status write(const Pool& pool);
  void note(Status status);

  ParityFolder& folder_;
  parity::Rate rate_;
  std::mutex mutex_;
  Pool pool_;
  std::vector<std::vector<std::byte>> spare_;  // since fresh pages cost more than the parity
  std::atomic<bool> has_failed_ = false;
  Status status_;
};

}  // namespace talus
